// Every warning, by its code. A text names the fault and the cure. docs/troubleshooting.md has a row
// for each code.
import { describe, messageOf } from "../support/messages.js";

const MAY_BE_FAILURE =
  "If that result is a failure, such as a decline, have isFailure return true for it.";
const NO_REPLAY = "so duplicates are refused instead of replayed";

export const CATALOGUE = {
  // The schema and the options

  DEBOUNCE_W_NOTHING_GUARDED: (directive: string, isDeclared: boolean) =>
    "Nothing is guarded: the schema " +
    (isDeclared
      ? `declares @${directive}, but no field uses it. printSchema and introspection drop its uses. `
      : `neither declares nor uses @${directive}. `) +
    "Check directiveName, and that the schema still has its directives when it is transformed. " +
    "Where it cannot have them, use the fields option.",

  DEBOUNCE_W_MODE_UNKNOWN: (whatItDid: string) =>
    `the mode function ${whatItDid}, so the call is enforced. Have it answer "enforce", "observe", ` +
    '"off" or undefined.',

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

  DEBOUNCE_W_NO_USER: () =>
    "a call has no user, so it counts as a guest's. Guests who send the same arguments refuse each " +
    "other, so a field with a window fails those who have no idempotency key. " +
    "Set context.user, or pass a getUser that finds the caller. If authentication runs " +
    "inside the resolver, pass manual: true and call runDebounced after it. If these callers are " +
    'guests, have getUser return their session id, as in ["guest", sessionId]. If they have none, ' +
    'put anonymous: "arguments" in the directive or the options.',

  DEBOUNCE_W_AMBIGUOUS_USER: (claim: string) =>
    `a caller has the id of an earlier one, but differs in ${claim}, so the guard refuses. If these ` +
    "are two callers, have getUser return a list that tells them apart, such as [orgId, userId]. If " +
    "they are one, have it return the bare id.",

  DEBOUNCE_W_NO_IDEMPOTENCY_KEY: () =>
    "a call came without an idempotency key, so until the window ends its user cannot make a second " +
    "one: it is answered with the first result or refused. Set context.idempotencyKey from the " +
    "Idempotency-Key header, and refuse calls that lack it with requireKey: true. Or add keyArgs.",

  DEBOUNCE_W_KEY_ARGS_IGNORED: () =>
    "a call has an idempotency key, so keyArgs does not count: two calls with equal keyArgs and " +
    "different keys both run. If keyArgs is to count, have getIdempotencyKey return null for this " +
    "field. If the key is to count, put requireKey: true in place of keyArgs. This is harmless if " +
    "keyArgs is meant only for clients that send no key.",

  // Results and their replay

  DEBOUNCE_W_OLDER_RESULT: () =>
    "a call counted as a duplicate of an earlier one, though its user has since succeeded with other " +
    "arguments, as in A, B, A. An enforced guard does not run that last call, so B stays. Do not " +
    "guard a field that sets a state, or give each change an idempotency key, which needs replay. " +
    "This is harmless if the field creates something, or only reads.",

  DEBOUNCE_W_NO_REPLAY_FOR_ARGS: () =>
    "a call is not replayed: its arguments cannot be compared. List uploads in ignoreArgs, and have " +
    "the client send each file's checksum in another argument. Give a custom scalar's class a toJSON method.",

  DEBOUNCE_W_NO_REPLAY_FOR_PARENT: () =>
    "a call is not replayed: its parent has no id and cannot be compared. Give it an id.",

  DEBOUNCE_W_RESULT_NOT_STORED: (cause: unknown, cure: string, field: string, hasCodec: boolean) =>
    `a result was not stored (${messageOf(cause)}), ${NO_REPLAY}. ${cure} ` +
    (hasCodec
      ? `The field's result goes through codecs["${field}"].encode. ${MAY_BE_FAILURE}`
      : `Or store only an id, with codecs["${field}"].`),

  DEBOUNCE_W_RECORD_UNREADABLE: (cause: unknown) =>
    `a stored result could not be read (${messageOf(cause)}), ${NO_REPLAY}. ` +
    "Give every server the same classes and codecs, and have decode return a value.",

  // runDebounced and commitOnce

  DEBOUNCE_W_RUN_NOT_CALLED: () =>
    "the resolver succeeded without calling runDebounced, so nothing stopped its duplicates. With " +
    "manual: true, wrap its work in runDebounced(info, work), or have an interceptor do so.",

  DEBOUNCE_W_SECOND_RUN: () =>
    "a second runDebounced skipped its work, as a duplicate of the resolver's first. That is right " +
    "only if it was a retry. Otherwise put all work in one runDebounced. If it is inside the first " +
    "but behind a queue, wrap the function that you queue in AsyncResource.bind.",

  DEBOUNCE_W_SECOND_COMMIT: () =>
    "a second commitOnce was refused, as a duplicate of the resolver's first. Put all writes in one " +
    "commitOnce. This is harmless if it retried a transaction that had committed.",

  DEBOUNCE_W_COMMIT_NOT_RECORDED: () =>
    "commitOnce recorded nothing, because the value of its work was judged a failure. But the call " +
    "succeeded, so a retry can commit again. isFailure is asked about both values: have it say true " +
    "only for a failure, such as (result) => result.success === false. To fail, throw inside work.",

  DEBOUNCE_W_COMMIT_CLAIM_LOST: () =>
    "the work of commitOnce lost its claim, and a duplicate took it. This call is refused so that " +
    "its transaction rolls back. Inside work, do not roll back to a savepoint from before commitOnce.",

  // The store

  DEBOUNCE_W_STORE_FAILED: (name: string, cause: unknown) =>
    `The ${name} lock store failed (${messageOf(cause)}). Until it is back, guarded calls follow ` +
    'onStoreError: "reject" (the default), "local" or "allow". Check the store and its address ' +
    "(the redis option or REDIS_URL), or, to work without Redis, pass " +
    "stores: { REDIS: new LocalLockStore() }. Do that only if you run one process.",

  DEBOUNCE_W_STORE_REFUSED_RESULT: (cause: unknown) =>
    `The lock store would not take a result (${messageOf(cause)}), so its duplicates are refused ` +
    "instead of replayed. A codec can make results smaller.",

  DEBOUNCE_W_EVICTION: (policy: string) =>
    `Redis has a memory limit and the policy ${policy}. When it is full it deletes locks and records, ` +
    "and their duplicates run. Set maxmemory-policy noeviction, or keep Redis well below its limit.",

  DEBOUNCE_W_NO_FAILOVER_DETECTOR: () =>
    "The Sentinel client has no failoverDetector. After a failover it would go on writing to the old " +
    "primary, and duplicates of those calls would run. Make it with failoverDetector: true.",
};
