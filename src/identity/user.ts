import { types } from "node:util";
import { describe } from "../support/messages.js";
import { stringFormOf } from "../support/values.js";

export const ID_FIELDS = ["id", "_id", "sub", "userId", "username"] as const;

/** What a gateway or a template makes of a missing value. */
export const PLACEHOLDERS = ["undefined", "null", "[object Object]"];
const GUEST = /^(guest|anonymous)$/i;

/** An id as text, or undefined if the value cannot serve as one. */
export function idToString(id: unknown): string | undefined {
  if (typeof id === "string") return id;
  if (typeof id === "bigint" || Number.isFinite(id)) return String(id);
  if (typeof id !== "object" || id === null || Array.isArray(id) || types.isDate(id)) return;
  // Different bytes can give the same UTF-8 text, so they are written in hex. An ObjectId's bytes then
  // give the same id as the ObjectId itself.
  return types.isUint8Array(id) ? Buffer.from(id).toString("hex") : stringFormOf(id);
}

/** The user's id or list of ids, or undefined for no user. */
export function userIdOf(
  user: unknown,
  isFromGetUser: boolean,
  field: string,
): string | string[] | undefined {
  if (isAbsent(user)) return undefined;
  if (!isFromGetUser || !Array.isArray(user)) {
    const origin = isFromGetUser ? "getUser returned" : "context.user is";
    const id = idOf(user, isFromGetUser) ?? unusable(field, origin, user);
    return isNobody(id) ? undefined : id;
  }
  const items: unknown[] = Array.from(user);
  if (items.every(isAbsent)) return undefined;
  const ids = items.map((item, index) => {
    const origin = `getUser returned a list whose item ${index} is`;
    if (!isAbsent(item)) return idOf(item, true) ?? unusable(field, origin, item);
    throw new TypeError(
      `Cannot tell who is calling ${field}: ${origin} ${describe(item)}. ` +
        `Have getUser return every id, or null for no user.`,
    );
  });
  // In a list such as ["guest", sessionId], only the last item names the caller.
  return isNobody(ids.at(-1)!) ? undefined : ids;
}

export function isAbsent(value: unknown): value is undefined | null | "" {
  return value === undefined || value === null || value === "";
}

/** The field of a user object that names the user. */
export function idFieldOf(user: object): string | undefined {
  return ID_FIELDS.find((name) => !isAbsent((user as Record<string, unknown>)[name]));
}

function isNobody(id: string): boolean {
  return PLACEHOLDERS.includes(id) || GUEST.test(id);
}

/**
 * The `toString` of a user object often gives a display name, which two users can share. So it serves as
 * the id only for an ObjectId, or if `getUser` returned an object with at most one property.
 */
function idOf(user: unknown, isFromGetUser: boolean): string | undefined {
  if (typeof user !== "object") return idToString(user);
  const fields = user as Record<string, unknown>;
  const name = idFieldOf(fields);
  const isId = () => "toHexString" in fields || (isFromGetUser && Object.keys(fields).length <= 1);
  return idToString(name ? fields[name] : isId() && user) || undefined;
}

function unusable(field: string, origin: string, value: unknown): never {
  throw new TypeError(
    `Cannot tell who is calling ${field}: ${origin} ${describe(value)} with no usable ` +
      `${ID_FIELDS.join(", ")}. Pass a getUser option that returns the user's id as a string.`,
  );
}
