// The library never guesses who is calling, since a wrong guess would hand one person another's
// receipt. Where the set-up looks wrong it says so, once per field. Looking never throws.
import { memoryOf, type Field } from "../model/field.js";
import type { Policy } from "../model/types.js";
import { attempt, ignore } from "../support/maybe-async.js";
import { propertyOf } from "../support/messages.js";
import { hasWarned, warnOnce } from "../warnings/warn.js";
import { idPathAt, likelyCaller, listCodeOf, pathOfUser } from "./context-paths.js";
import { tenantIdPathAt, tenantsIn, type Roots } from "./context-paths.js";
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

/** Warns of an id that many callers would share. It runs on every call, so it must stay cheap. */
export function suspectId(field: Field, id: string, namesCaller = true): void {
  const mayBeWord = namesCaller && (id.length === 5 || id.length === 9);
  const isOfGuests = mayBeWord && ["guest", "anonymous"].includes(id.toLowerCase());
  if (isOfGuests || isPlaceholder(id)) {
    warnOnce(field, "DEBOUNCE_W_PLACEHOLDER_USER", id, isOfGuests);
  }
}

/** Whether `suspectUser` is worth its cost. The commonest names of a tenant are always looked for. */
export function isWorthALook(field: Field, user: unknown): boolean {
  if (isNew(field)) return true;
  return typeof user === "object" && !!(propertyOf(user, "tenantId") || propertyOf(user, "tenant"));
}

/** Warns if the user's id may stand for more than one person, or for one person in several tenants. */
export function suspectUser(field: Field, policy: Policy, roots: Roots): void {
  const isObject = typeof roots.user === "object";
  if (isObject) look(() => suspectSharedId(field, policy, roots));
  // A bare id from `getUser` says that the id is all that counts.
  if (isObject || !policy.getUser) look(() => suspectTenant(field, policy, roots));
}

function suspectSharedId(field: Field, { namespace }: Policy, roots: Roots): void {
  if (!isNew(field) || hasWarned(field, "DEBOUNCE_W_SHARED_USER_ID")) return;
  const memory = memoryOf(field);
  const ids = ID_FIELDS.map((name) => idToString(propertyOf(roots.user, name)));
  const last = memory.lastUser?.namespace === namespace ? memory.lastUser.ids : [];
  memory.lastUser = { namespace, ids };
  const first = ids.findIndex(Boolean);
  if (ids[first] !== last.find(Boolean)) return;
  const later = ID_FIELDS.find((_, i) => i > first && ids[i] && last[i] && ids[i] !== last[i]);
  if (!later) return;
  const [user, name] = [pathOfUser(roots), ID_FIELDS[first]!];
  const cure = listCodeOf(user, [`${user}.${later}`], `${user}.${name}`);
  warnOnce(field, "DEBOUNCE_W_SHARED_USER_ID", name, later, cure);
}

function suspectTenant(field: Field, { getUser }: Policy, roots: Roots): void {
  if (hasWarned(field, "DEBOUNCE_W_TENANT_IGNORED")) return;
  const ofUser = tenantsIn(roots.user);
  // A context may also hold a service of such a name, which has no id.
  const ofContext = (getUser ? [] : tenantsIn(roots.context)).filter((name) =>
    tenantIdPathAt(roots, `context.${name}`),
  );
  const name = ofUser[0] ?? ofContext[0];
  if (!name) return;
  const user = pathOfUser(roots);
  const paths = [...ofUser.map((it) => `${user}.${it}`), ...ofContext.map((it) => `context.${it}`)];
  const ids = paths.flatMap((path) => tenantIdPathAt(roots, path) ?? []);
  const cure = ids.length > 0 ? listCodeOf(user, ids, idPathAt(roots, user) ?? user) : undefined;
  warnOnce(field, "DEBOUNCE_W_TENANT_IGNORED", ofUser[0] ? "user" : "context", name, cure);
}

export function suspectKey(field: Field, key: string): void {
  const header = headerIn(key);
  if (isPlaceholder(header)) warnOnce(field, "DEBOUNCE_W_PLACEHOLDER_KEY", header);
}

function isPlaceholder(text: string): boolean {
  return isTextOfNothing(text) || text === "[object Object]";
}
