// The library never guesses who is calling, since a wrong guess would hand one person another's
// receipt. Where the set-up looks wrong it says so, once per field. Looking never throws.
import type { Field } from "../model/field.js";
import type { Policy } from "../model/types.js";
import { propertyOf } from "../support/messages.js";
import { hasWarned, warnOnce } from "../warnings/warn.js";
import { headerIn, isTextOfNothing } from "./missing.js";
import { ID_FIELDS, isAbsent } from "./user.js";

const USERS = ["currentUser", "userId", "me", "viewer", "req.user", "request.user"];
// These are there for signed-out callers too, so what counts is a user inside them.
const HOLDERS = ["session", "auth", "jwt"];
const USERS_IN_HOLDER = ["user", "userId", "passport.user", "payload.sub", "credentials", "sub"];

export function warnOfNoUser(field: Field, policy: Policy, context: unknown): void {
  if (policy.anonymous || hasWarned(field, "DEBOUNCE_W_NO_USER")) return;
  warnOnce(field, "DEBOUNCE_W_NO_USER", Boolean(policy.getUser), likelyCaller(context));
}

/** Warns if the user object has a tenant, since the key holds only its id. */
export function suspectTenant(field: Field, policy: Policy, user: object): void {
  const name = ["tenantId", "tenant"].find((it) => !isAbsent(valueAt(user, it)));
  if (!name || hasWarned(field, "DEBOUNCE_W_TENANT_IGNORED")) return;
  const id = ID_FIELDS.find((it) => !isAbsent(valueAt(user, it))) ?? "id";
  warnOnce(field, "DEBOUNCE_W_TENANT_IGNORED", Boolean(policy.getUser), name, id);
}

/** Warns of an id that many callers would share. It runs on every call, so it must stay cheap. */
export function suspectId(field: Field, id: string): void {
  if (isPlaceholder(id)) warnOnce(field, "DEBOUNCE_W_PLACEHOLDER_USER", id);
}

export function suspectKey(field: Field, key: string): void {
  const header = headerIn(key);
  if (isPlaceholder(header)) warnOnce(field, "DEBOUNCE_W_PLACEHOLDER_KEY", header);
}

function isPlaceholder(text: string): boolean {
  return isTextOfNothing(text) || text === "[object Object]";
}

function likelyCaller(context: unknown): string | undefined {
  const has = (path: string) => {
    const value = valueAt(context, path);
    return !isAbsent(value) && typeof value !== "function" && typeof value !== "boolean";
  };
  const inHolder = (name: string) => {
    const inner = USERS_IN_HOLDER.map((path) => `${name}.${path}`).find(has);
    // The id of a session that has a cookie names the browser, signed in or not.
    const hasId = ID_FIELDS.some((id) => has(`${name}.${id}`)) && !has(`${name}.cookie`);
    return inner ?? (hasId || typeof valueAt(context, name) !== "object" ? name : undefined);
  };
  return USERS.find(has) ?? HOLDERS.filter(has).map(inHolder).find(Boolean);
}

function valueAt(holder: unknown, path: string): unknown {
  return path.split(".").reduce(propertyOf, holder);
}
