// The library never guesses who is calling, since a wrong guess would hand one person another's
// receipt. Where the set-up looks wrong it says so, once per field. Looking never throws.
import { hasWarned, warnOnce, type Field } from "../model/field.js";
import type { Policy } from "../model/types.js";
import { attempt, ignore } from "../support/maybe-async.js";
import { ID_FIELDS, isAbsent, userIdOf } from "./user.js";

const USERS = ["currentUser", "userId", "me", "viewer", "req.user", "request.user"];
// These are there for signed-out callers too, so what counts is a user inside them.
const HOLDERS = ["session", "auth", "jwt"];
const USERS_IN_HOLDER = ["user", "userId", "passport.user", "payload.sub", "credentials", "sub"];

const BY_ARGUMENTS = "so callers are told apart only by their arguments";
const IF_ANONYMOUS = 'If these callers really are anonymous, pass anonymous: "arguments".';

/** For a call with no user, before its resolver runs. */
export function suspectOtherPlace(field: Field, policy: Policy, context: unknown): void {
  if (policy.anonymous || hasWarned(field, "user")) return;
  const path = likelyCaller(context);
  if (path) {
    const fault = policy.getUser ? "getUser gave no user" : 'the context has no "user"';
    warnOnce(
      field,
      "user",
      `${fault}, ${BY_ARGUMENTS}. But context.${path} looks like the caller. If it is, pass ` +
        `getUser: (context) => context.${path.replaceAll(".", "?.")}. ${IF_ANONYMOUS}`,
    );
  } else if (!policy.getUser && !("user" in Object(context))) {
    const cure = `Set context.user or pass getUser. ${IF_ANONYMOUS}`;
    warnOnce(field, "user", `the context has no "user", ${BY_ARGUMENTS}. ${cure}`);
  }
}

/** For a call with no user. Answers with the check to make once its resolver has ended. */
export function suspectLateUser(field: Field, policy: Policy, context: unknown): () => void {
  if (policy.anonymous || hasWarned(field, "late user")) return ignore;
  const { getUser, manual } = policy;
  const likelyBefore = likelyCaller(context);
  const check = (user: unknown) => {
    const hasUser = Array.isArray(user) ? userIdOf(user, true, "") : !isAbsent(user);
    if (!hasUser && (likelyBefore || !likelyCaller(context))) return;
    const cure = manual ? "Call" : "Pass manual: true, and call";
    warnOnce(
      field,
      "late user",
      `a call had no user when it took its lock, but had one when its resolver ended, so ` +
        `authentication runs inside the resolver. ${cure} runDebounced after it. If this field ` +
        `signs users in, pass anonymous: "arguments".`,
    );
  };
  const look = async () => check(getUser ? await getUser(context) : valueAt(context, "user"));
  return () => void attempt(look, ignore, ignore);
}

/** For an object that a user's id was taken from. */
export function suspectTenant(field: Field, policy: Policy, user: object): void {
  const name = ["tenantId", "tenant"].find((it) => !isAbsent(valueAt(user, it)));
  if (!name || hasWarned(field, "tenant")) return;
  const id = ID_FIELDS.find((it) => !isAbsent(valueAt(user, it))) ?? "id";
  const from = policy.getUser ? "user" : "context.user";
  const getUser = policy.getUser ? "have getUser return" : "pass getUser: (context) =>";
  warnOnce(
    field,
    "tenant",
    `the user has a ${name}, which is not part of the key, so users of two tenants with one ${id} ` +
      `share locks and results. To keep them apart, ${getUser} [${from}?.${name}, ${from}?.${id}]. ` +
      `If ids are unique across tenants, return the bare id.`,
  );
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
  try {
    const step = (value: unknown, name: string) =>
      (value as Record<string, unknown> | null)?.[name];
    const value = path.split(".").reduce(step, holder);
    // A getter may have started something whose failure nobody else will hear of.
    if (value instanceof Promise) value.catch(ignore);
    return value;
  } catch {
    return undefined;
  }
}
