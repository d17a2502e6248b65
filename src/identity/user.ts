import { types } from "node:util";
import { describe } from "../support/messages.js";
import { stringFormOf } from "./hash.js";

const ID_FIELDS = ["id", "_id", "sub", "userId", "username"] as const;

/** An id as text, or undefined if the value cannot serve as one. */
export function idToString(id: unknown): string | undefined {
  if (typeof id === "string") return id;
  if (typeof id === "bigint" || Number.isFinite(id)) return String(id);
  if (typeof id !== "object" || id === null || Array.isArray(id) || types.isDate(id)) return;
  // Bytes read as UTF-8 would blur into each other. In hex, an ObjectId's `id` is its string form.
  return types.isUint8Array(id) ? Buffer.from(id).toString("hex") : stringFormOf(id);
}

/**
 * The user's id, or undefined for no user. An entity's string form is usually a display name, so
 * that of a bare object counts only for an ObjectId, or a wrapper of one value that `getUser` returned.
 */
export function userIdOf(user: unknown, isFromGetUser: boolean, field: string): string | undefined {
  if (isAbsent(user)) return undefined;
  let id = user;
  if (typeof user === "object") {
    const fields = user as Record<string, unknown>;
    const name = ID_FIELDS.find((candidate) => !isAbsent(fields[candidate]));
    if (name) id = fields[name];
    else if (!("toHexString" in fields || (isFromGetUser && Object.keys(fields).length <= 1))) {
      id = undefined;
    }
  }
  const text = idToString(id);
  if (text) return text;
  throw new TypeError(
    `Cannot tell who is calling ${field}: ${isFromGetUser ? "getUser returned" : "context.user is"} ` +
      `${describe(user)} with no usable ${ID_FIELDS.join(", ")}. ` +
      `Pass a getUser option that returns the user's id as a string.`,
  );
}

function isAbsent(value: unknown): boolean {
  return value === undefined || value === null || value === "";
}
