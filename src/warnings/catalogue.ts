// Every warning, by its code. A code is public and never changes its meaning. A text names the fault and
// the cure, and programs may match its first words. docs/troubleshooting.md has a row for each code.
import { describe, messageOf } from "../support/messages.js";

const FORWARD_VALUES =
  "Have the gateway or the client set that header only if it has a string for it.";
const COMPARE_ARGUMENTS =
  "List uploads in ignoreArgs, and have the client send each file's checksum in an argument that " +
  "keyArgs covers, or a different file counts as a duplicate and is lost. Give a custom scalar's " +
  "class a toJSON method.";
const GUEST_SESSION = 'have getUser return their session id, as in ["guest", sessionId]';
const MAY_BE_FAILURE =
  "If that result is a failure, such as a decline, have isFailure return true for it.";
const NO_REPLAY = "so duplicates are refused instead of replayed";

/** Only an expression that starts from the context makes a whole `getUser`. */
function toReturn(code: string): string {
  return code.startsWith("context")
    ? `pass getUser: (context) => ${code}`
    : `have getUser return ${code}`;
}

/** Code that tells more callers apart: a list for `getUser` to return, or items to add to its own. */
export type UserCure = { list: string; hasGetUser: boolean } | { items: string };

function toApply(cure: UserCure): string {
  if ("items" in cure) {
    return `put ${cure.items} first in the list that getUser returns for a user.`;
  }
  const keepGuests = cure.hasGetUser ? " If yours gives guests an id, keep that part." : "";
  return `${toReturn(cure.list)}.${keepGuests}`;
}

export const CATALOGUE = {
  // The schema and the options

  DEBOUNCE_W_NOTHING_GUARDED: (directive: string, isDeclared: boolean) =>
    "Nothing is guarded: the schema " +
    (isDeclared
      ? `declares @${directive}, but no field uses it. printSchema and introspection drop its uses. `
      : `neither declares nor uses @${directive}. `) +
    "Check directiveName, and that the schema still has its directives when it is transformed. " +
    "Where it cannot have them, use the fields option.",

  DEBOUNCE_W_SHARED_ENUM: (name: string, place: string, directive: string) =>
    `The enum ${name} is shared: ${place} uses it, and so does @${directive}, which has added ` +
    "REDIS and LOCAL to it. Clients can now see and send those. Declare the directive with " +
    'another enum: debounceDirectiveTypeDefs.replaceAll("LockType", "DebounceLock").',

  DEBOUNCE_W_GRAFAST_PLAN: () =>
    "the field has a Grafast plan, which runs before any guard can, so only its resolver is " +
    "guarded. Do the work in a resolver, in a mutation of your own that has no plan.",

  DEBOUNCE_W_MUTATION_UNDER_QUERY: () =>
    "this mutation's resolver was called under a Query type, as Keystone's context.db does for the " +
    "server's own writes. Two such writes can count as duplicates, and then only one is made. Leave " +
    "this field unguarded, and guard a mutation of your own that calls it.",

  DEBOUNCE_W_MODE_UNKNOWN: (whatItDid: string) =>
    `the mode function ${whatItDid}, so the call is enforced. Have it answer "enforce", "observe", ` +
    '"off" or undefined.',

  DEBOUNCE_W_WOULD_FAIL: (error: unknown) =>
    `a call was let in, but under the mode "enforce" it would have failed (${messageOf(error)}). ` +
    "Mend the client or the hook before you enforce. commitOnce fails such calls in every mode.",

  DEBOUNCE_W_IS_FAILURE_THREW: (error: unknown) =>
    `isFailure failed (${messageOf(error)}), so the call counts as a success.`,

  DEBOUNCE_W_IS_FAILURE_EMPTY: () =>
    "isFailure answered an empty object, which counts as true, so the call left no record. " +
    "Have it answer true or false.",

  DEBOUNCE_W_ON_EVENT_THREW: (error: unknown) => `onEvent failed: ${messageOf(error)}`,

  DEBOUNCE_W_DRAIN_TIMEOUT_INVALID: (given: unknown, defaultMs: number) =>
    `drainDebounce: timeoutMs must be a number of milliseconds, but is ${describe(given)}. ` +
    `It waits for up to ${defaultMs} instead.`,

  // Who is calling, and for what

  DEBOUNCE_W_NO_USER: (hasGetUser: boolean, caller?: { path: string; code: string | undefined }) =>
    (hasGetUser ? "getUser gave no user" : 'the context has no "user"') +
    ", so all such callers who send the same arguments count as one. " +
    (caller
      ? `But ${caller.path} looks like the caller. If it is, ${toReturn(caller.code ?? "its id")}. `
      : "Set context.user, or pass a getUser that finds the caller. ") +
    "If authentication runs inside the resolver, pass manual: true and call runDebounced after it. " +
    `If these callers are guests, ${GUEST_SESSION}. If they have none, pass anonymous: "arguments", ` +
    "and two who send the same arguments will refuse each other.",

  DEBOUNCE_W_PLACEHOLDER_USER: (id: string, isOfGuests: boolean) =>
    `the user's id is the text "${id}", so all callers who have that id count as one person, and ` +
    "can get each other's results. " +
    (isOfGuests
      ? `For such callers, ${GUEST_SESSION}, or else null. This is harmless if that id is one person's, ` +
        "or if another id in its list tells them apart."
      : `${FORWARD_VALUES} Or have getUser return null for it.`),

  DEBOUNCE_W_SHARED_USER_ID: (id: string, later: string, cure: UserCure) =>
    `two users have the same ${id}, which is all that the key holds, but differ in ${later}. They ` +
    `count as one person, and can get each other's results. To keep them apart, ${toApply(cure)} ` +
    `This is harmless if they are one person, whose ${later} has changed.`,

  DEBOUNCE_W_TENANT_IGNORED: (holder: string, tenant: string, cure: UserCure | undefined) =>
    `the ${holder} has ${tenant.startsWith("o") ? "an" : "a"} ${tenant}, which is not part of the key, ` +
    "so one id in two of them shares locks and results. To keep them apart, " +
    (cure
      ? toApply(cure)
      : `have getUser return a list of the ${tenant}'s id, if there is one, and the user's.`) +
    " This is harmless if ids are unique across them and nobody belongs to more than one. To show that, " +
    "have getUser return the bare id.",

  DEBOUNCE_W_ALL_ARGS_IGNORED: () =>
    "ignoreArgs leaves out all that a guest sent, so all such guests count as one, and refuse each " +
    "other. Keep an argument that tells them apart, such as a token or an email address, or have " +
    "getUser return the guest's session id.",

  DEBOUNCE_W_SECRET_HASHED: (paths: string[], toIgnore: string[] | undefined) =>
    `a password (in ${paths.join(", ")}) goes into an unsalted hash, against which ` +
    "whoever reads the store or your events can try guesses. Do not guard a login or a change of " +
    "password: with the password ignored, a second change would report success and keep the first. " +
    "For a sign-up, " +
    (toIgnore
      ? `set ignoreArgs: [${toIgnore.map(describe).join(", ")}]`
      : "take the password out of the custom scalar, and list it in ignoreArgs") +
    ". If keyArgs names it, remove it there.",

  DEBOUNCE_W_NO_IDEMPOTENCY_KEY: () =>
    "a call came without an idempotency key, so until the window ends its user cannot make a second " +
    "one: it is answered with the first result or refused. Set context.idempotencyKey from the " +
    "Idempotency-Key header, and refuse calls that lack it with requireKey: true. Or add keyArgs.",

  DEBOUNCE_W_PLACEHOLDER_KEY: (key: string) =>
    `the idempotency key is the text "${key}". Wherever that serves as the key, a user's next ` +
    `call counts as a retry of this one. ${FORWARD_VALUES} With requireKey: true, the guard ` +
    'takes "undefined" and "null" for no key.',

  DEBOUNCE_W_KEY_ARGS_IGNORED: () =>
    "a call has an idempotency key, so keyArgs does not count: two calls with equal keyArgs and " +
    "different keys both run. If keyArgs is to count, have getIdempotencyKey return null for this " +
    "field. If the key is to count, put requireKey: true in place of keyArgs. This is harmless if " +
    "keyArgs is meant only for clients that send no key.",

  DEBOUNCE_W_UNCOMPARABLE_ARGS: () =>
    `a call's arguments cannot be compared, so its duplicates are not stopped. ${COMPARE_ARGUMENTS}`,

  DEBOUNCE_W_SHARED_PARENT_ID: () =>
    "a query reached different parents with one id. Each got its own result, but a retry that loads " +
    "them in another order is replayed the first one's result for another. If the result depends on " +
    "how they differ, give them different ids, or put the difference in an argument and in keyArgs. " +
    "If not, load them in the same way.",

  DEBOUNCE_W_UNCOMPARABLE_PARENTS: () =>
    "two parents that look alike shared a run, though they hold something that cannot be compared. If " +
    "the result depends on that, give them different ids, or make it an argument of the field.",

  // Results and their replay

  DEBOUNCE_W_OLDER_RESULT: () =>
    "a call counted as a duplicate of an earlier one, though its user has since succeeded with other " +
    "arguments, as in A, B, A. An enforced guard does not run that last call, so B stays. Do not " +
    "guard a field that sets a state, or give each change an idempotency key, which needs replay. " +
    "This is harmless if the field creates something, or only reads.",

  DEBOUNCE_W_PROMISE_IN_RESULT: (path: string) =>
    `the result holds a promise (at ${path}), so the lock is freed before that work ends, and the ` +
    "call counts as a success even if it fails. Await it before you return the result. This is " +
    "harmless if the promise only reads, as a DataLoader's does, and the field has no replay or " +
    "stores its result through a codec.",

  DEBOUNCE_W_NO_REPLAY_FOR_ARGS: () =>
    `a call is not replayed: its arguments cannot be compared. ${COMPARE_ARGUMENTS}`,

  DEBOUNCE_W_NO_REPLAY_FOR_PARENT: () =>
    "a call is not replayed: its parent has no id and cannot be compared. Give it an id.",

  DEBOUNCE_W_RESULT_NOT_STORED: (cause: unknown, cure: string, field: string, hasCodec: boolean) =>
    `a result was not stored (${messageOf(cause)}), ${NO_REPLAY}. ${cure} ` +
    (hasCodec
      ? `The field's result goes through codecs["${field}"].encode. ${MAY_BE_FAILURE}`
      : `Or store only an id, with codecs["${field}"].`),

  DEBOUNCE_W_RECORD_UNREADABLE: (cause: unknown, hasNoId: boolean) =>
    `a stored result could not be read (${messageOf(cause)}), ${NO_REPLAY}. ` +
    (hasNoId
      ? `The codec stored no id for it. ${MAY_BE_FAILURE}`
      : "Give every server the same classes and codecs, and have decode return a value."),

  DEBOUNCE_W_MAYBE_WRONG_ROW: () =>
    "a replay has a value that its codec had not stored, so decode may have loaded the wrong row. " +
    `${MAY_BE_FAILURE} This is harmless if the value is optional and decode does not search by it. ` +
    'To show that, have encode store the row\'s id as "id", or leave the value out.',

  // runDebounced and commitOnce

  DEBOUNCE_W_RUN_NOT_CALLED: () =>
    "the resolver succeeded without calling runDebounced, so nothing stopped its duplicates. With " +
    "manual: true, wrap its work in runDebounced(info, work), or have an interceptor do so.",

  DEBOUNCE_W_SECOND_RUN: () =>
    "a second runDebounced skipped its work, as a duplicate of the resolver's first. That is right " +
    "only if it was a retry. Otherwise that work is lost: put all of it in one runDebounced.",

  DEBOUNCE_W_CONCURRENT_RUN: () =>
    "a runDebounced was refused or kept waiting by another one of the same resolver call. If it is " +
    "a retry, let the first try end before you start it. If it is a part of the other one's work, " +
    "call its work directly, or wrap the function that you queue in AsyncResource.bind.",

  DEBOUNCE_W_LOST_CONTEXT: () =>
    "a runDebounced lost its async context, as happens in a queue or a batch, while another one of " +
    "the same resolver call was running. If its work is the same code, it counts as a retry. " +
    "Otherwise it counts as a part of that work, and runs. To remove the doubt, wrap the queued " +
    "function in AsyncResource.bind, or call the inner work directly.",

  DEBOUNCE_W_SECOND_COMMIT: () =>
    "a second commitOnce skipped its work, as a duplicate of the resolver's first. That is right " +
    "only if it retried a transaction that had committed. Otherwise its writes are lost: put all " +
    "of them in one commitOnce.",

  DEBOUNCE_W_MAYBE_SIBLING: (other: string, losesLock: boolean) =>
    `this field was called with a borrowed info while ${other} was running, and its async context ` +
    `does not show from where. It counts as a part of ${other}, so ` +
    (losesLock ? "it runs with no lock or record of its own. " : "its commitOnce uses that key. ") +
    "If it is a part, pass it that resolver's own info. If not, " +
    (losesLock
      ? "pass each call its own { ...info }, copied before the first call starts."
      : "give this field a windowMs."),

  DEBOUNCE_W_COMMIT_NOT_RECORDED: () =>
    "commitOnce recorded nothing, because the value of its work was judged a failure. But the call " +
    "succeeded, so a retry can commit again. isFailure is asked about both values: have it say true " +
    "only for a failure, such as (result) => result.success === false. To fail, throw inside work.",

  DEBOUNCE_W_COMMIT_CLAIM_LOST: () =>
    "the work of commitOnce lost its claim, and a duplicate took it. This call is refused so that " +
    "its transaction rolls back. Inside work, do not roll back to a savepoint from before commitOnce.",

  // Several schemas

  DEBOUNCE_W_OTHER_CONTEXT: () =>
    "a call ran without a lock, since it began inside a running call of the same key in another " +
    "schema. But it has another context object, so it may be a duplicate from another request. " +
    "Build the schema once, not per request. To delegate, pass on the same context object.",

  DEBOUNCE_W_OUTER_GUARD_DIFFERS: () =>
    "another schema guards this field further out, and its lock, windowMs and replay apply in place " +
    "of these. Give both the same arguments, or guard only this one.",

  DEBOUNCE_W_SUBSCHEMA_UNGUARDED: () =>
    "a subschema has done this field's work before this guard sees it. Transform that subschema.",

  DEBOUNCE_W_SUBSCHEMA_RESULT: () =>
    "a result was not stored, since it came from a subschema and holds only what one client " +
    "selected. Duplicates are refused instead of replayed. Transform only the subschema.",

  // The store

  DEBOUNCE_W_STORE_FAILED: (name: string, cause: unknown) =>
    `The ${name} lock store failed (${messageOf(cause)}). Until it is back, guarded calls follow ` +
    'onStoreError: "reject" (the default), "local" or "allow". Check the store and its address ' +
    "(the redis option or REDIS_URL), or, to work without Redis, pass " +
    "stores: { REDIS: new LocalLockStore() }. Do that only if you run one process.",

  DEBOUNCE_W_STORE_REFUSED_RESULT: (cause: unknown) =>
    `The lock store would not take a result (${messageOf(cause)}), so its duplicates are refused ` +
    "instead of replayed. A codec can make results smaller.",

  DEBOUNCE_W_NO_FAILOVER_DETECTOR: () =>
    "The Sentinel client has no failoverDetector. After a failover it would go on writing to the old " +
    "primary, and duplicates of those calls would run. Make it with failoverDetector: true.",
};
