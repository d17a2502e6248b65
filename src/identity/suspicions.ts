// The library never guesses who is calling, since a wrong guess would hand one person another's
// receipt. Where the set-up looks wrong it says so, once per field. Looking never throws.
import { memoryOf, type Field } from "../model/field.js";
import type { Policy } from "../model/types.js";
import { attempt, ignore } from "../support/maybe-async.js";
import { propertyOf } from "../support/messages.js";
import { hasWarned, warnOnce } from "../warnings/warn.js";
import { cureOf, likelyCaller, tenantsIn, type Roots } from "./context-paths.js";
import { headerIn, isTextOfNothing } from "./missing.js";
import { ID_FIELDS, idToString } from "./user.js";

// A faulty set-up shows in most calls, and looking is not free.
const CALLS_TO_LOOK_AT = 1000;

export function countCall(field: Field): void {
  const memory = memoryOf(field);
  if (isNew(field)) memory.calls = (memory.calls ?? 0) + 1;
}

/** Whether the field has had so few calls that each gets a close look. */
export function isNew(field: Field): boolean {
  return (memoryOf(field).calls ?? 0) <= CALLS_TO_LOOK_AT;
}

/** Runs a look at the application's values, whose proxies and `toString` methods may throw. */
export function look(inspect: () => void): void {
  void attempt(inspect, ignore, ignore);
}

export function warnOfNoUser(field: Field, policy: Policy, context: unknown): void {
  if (policy.anonymous || hasWarned(field, "DEBOUNCE_W_NO_USER")) return;
  let caller;
  look(() => void (caller = likelyCaller({ context })));
  warnOnce(field, "DEBOUNCE_W_NO_USER", Boolean(policy.getUser), caller);
}

/** Warns of ids that several callers may share. It runs on every call, so it must stay cheap. */
export function suspectUser(
  field: Field,
  policy: Policy,
  context: unknown,
  given: unknown,
  id: string | string[],
): void {
  if (typeof id === "string") suspectId(field, id, true);
  // In a list such as ["guest", sessionId], only the last item names the caller.
  else for (const [index, it] of id.entries()) suspectId(field, it, index === id.length - 1);

  const user: unknown = Array.isArray(given) ? given.at(-1) : given;
  const isObject = typeof user === "object";
  // A bare id from `getUser` says that the id is all that counts.
  if (!isObject && policy.getUser) return;
  // The commonest names of a tenant are looked for in every call.
  const mayLackTenant =
    isObject && user === given && !hasWarned(field, "DEBOUNCE_W_TENANT_IGNORED");
  const lacksTenant = mayLackTenant && (propertyOf(user, "tenantId") || propertyOf(user, "tenant"));
  if (isNew(field) || lacksTenant) lookClosely(field, policy, { context, user }, [id].flat());
}

function suspectId(field: Field, id: string, namesCaller: boolean): void {
  const mayBeWord = namesCaller && (id.length === 5 || id.length === 9);
  const isOfGuests = mayBeWord && ["guest", "anonymous"].includes(id.toLowerCase());
  if (isOfGuests || isPlaceholder(id)) {
    warnOnce(field, "DEBOUNCE_W_PLACEHOLDER_USER", id, isOfGuests);
  }
}

function lookClosely(field: Field, policy: Policy, roots: Roots, ids: string[]): void {
  look(() => suspectSharedId(field, policy, roots, ids));
  look(() => suspectTenant(field, policy, roots, ids));
}

function suspectSharedId(field: Field, policy: Policy, roots: Roots, ids: string[]): void {
  if (!isNew(field) || hasWarned(field, "DEBOUNCE_W_SHARED_USER_ID")) return;
  const memory = memoryOf(field);
  const last = memory.lastUser;
  const name = JSON.stringify([policy.namespace, ids]);
  const fields = ID_FIELDS.map((it) => idToString(propertyOf(roots.user, it)));
  memory.lastUser = { name, fields };
  if (last?.name !== name) return;
  const first = fields.findIndex(Boolean);
  const later = ID_FIELDS.find(
    (_, i) => i > first && fields[i] && last.fields[i] && fields[i] !== last.fields[i],
  );
  if (!later) return;
  const cure = cureOf(roots, Boolean(policy.getUser), ids, later);
  warnOnce(field, "DEBOUNCE_W_SHARED_USER_ID", ID_FIELDS[first]!, later, cure);
}

function suspectTenant(field: Field, { getUser }: Policy, roots: Roots, ids: string[]): void {
  if (hasWarned(field, "DEBOUNCE_W_TENANT_IGNORED")) return;
  const tenants = [...tenantsIn(roots, "user"), ...(getUser ? [] : tenantsIn(roots, "context"))];
  const listed = ids.slice(0, -1);
  // A tenant that shows no id may be in the list under another name.
  const tenant =
    tenants.find(({ id }) => id && !listed.includes(id.text)) ??
    (listed.length === 0 ? tenants[0] : undefined);
  if (!tenant) return;
  const cure = tenant.id && cureOf(roots, Boolean(getUser), ids);
  warnOnce(field, "DEBOUNCE_W_TENANT_IGNORED", tenant.holder, tenant.name, cure);
}

export function suspectKey(field: Field, key: string): void {
  const header = headerIn(key);
  if (isPlaceholder(header)) warnOnce(field, "DEBOUNCE_W_PLACEHOLDER_KEY", header);
}

function isPlaceholder(text: string): boolean {
  return isTextOfNothing(text) || text === "[object Object]";
}
