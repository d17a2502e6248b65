// One request can meet several guards of one field: the schema was transformed twice, or one schema
// hands the field on to another. Only one of them may take the lock, or it would refuse itself.
import type { DebounceCall } from "../model/types.js";
import { andFinally } from "../support/maybe-async.js";
import { processWide } from "../support/process-wide.js";
import { isFromSubschema } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import { enclosingCalls } from "./enclosing.js";
import type { TrackedGuard } from "./shared-call.js";
import type { TrackedCall } from "./tracked-call.js";

/**
 * The queries that a gateway is running, by the request's context object and by key. It may delegate
 * several in one batch, where only the first keeps its async context. The others are found here.
 */
const gatewayQueries = processWide(
  "queries",
  () => new WeakMap<object, Map<string, TrackedCall>>(),
);

/** Whether this guard can stand aside, because an outer guard or that of a subschema covers the call. */
export function isGuardedElsewhere(
  guard: TrackedGuard,
  { source, info }: DebounceCall,
  around: TrackedCall | undefined,
): boolean {
  const yields = yieldsToOuterGuard(guard, around);
  if (yields !== undefined) return yields;

  if (guard.field.isRoot || !isFromSubschema(source) || !(info.path.key in source)) return false;
  if (!guard.wasGuarded) warnOnce(guard.field, "DEBOUNCE_W_SUBSCHEMA_UNGUARDED");
  return guard.wasGuarded;
}

/** Undefined if no call around this one is of the same field. */
export function yieldsToOuterGuard(guard: TrackedGuard, around: TrackedCall | undefined) {
  const { name, directiveName } = guard.field;
  // A mark on the resolver would not survive other transforms, so the outer guard marks `info`.
  const outer = around?.find(
    ({ guard: { field } }) => field.name === name && field.directiveName === directiveName,
  );
  return outer && outer.guard !== guard && isInCharge(outer);
}

/**
 * Whether an inner guard may stand aside for this call, which has marked the `info` and belongs to
 * another guard of the same field. It may while the call runs. Once the call is over, the inner
 * guard stands aside in two cases only:
 *
 * The outer guard was put around a field that had a guard already (`wasGuarded`). Its resolver may
 * go on after a time-out, and reach the inner guard only then.
 *
 * Or the outer guard is `manual`. The mark may then be that of a try which has ended while its
 * resolver goes on.
 *
 * Otherwise someone is using an old `info` for a new call, which needs a lock of its own.
 */
function isInCharge({ stage, guard }: TrackedCall): boolean {
  return stage !== "over" || guard.wasGuarded || guard.policy.manual === true;
}

/** The running call of this key, in another schema, whose work this call is a part of. */
export function delegatorOf({ guard, identity, inputs }: TrackedCall): TrackedCall | undefined {
  const { key, queryArgs } = identity!;
  const delegates = (it: TrackedCall) =>
    it.stage === "working" &&
    it.identity?.key === key &&
    it.guard !== guard &&
    mayDelegate(it.guard);
  const query = queryArgs ? gatewayQueries.get(inputs.context as object)?.get(key) : undefined;
  return query && delegates(query) ? query : enclosingCalls().find(delegates);
}

export function mayDelegate({ wasGuarded, twins }: TrackedGuard): boolean {
  return wasGuarded || twins.exist;
}

/** Runs a call's work. If it is a gateway's query, `delegatorOf` finds it meanwhile even in a batch. */
export function offerToBatch(call: TrackedCall, work: () => unknown): unknown {
  const context = call.inputs.context as object;
  const isGatewayQuery = call.guard.wasGuarded && call.identity?.queryArgs;
  if (!isGatewayQuery || Object(context) !== context) return work();

  const { key } = call.identity!;
  const running = gatewayQueries.get(context) ?? new Map<string, TrackedCall>();
  gatewayQueries.set(context, running.set(key, call));
  return andFinally(work, () => running.get(key) === call && running.delete(key));
}

export function suspectDelegation(delegator: TrackedCall, call: TrackedCall): void {
  const [{ field }, outer] = [call.guard, delegator.guard.field];
  const isWeaker =
    outer.windowMs < field.windowMs || (field.replay && !outer.replay) || outer.lock !== field.lock;
  if (isWeaker) warnOnce(field, "DEBOUNCE_W_OUTER_GUARD_DIFFERS");
  // A pooled connection calls back in the async context of the request that opened it. So a duplicate
  // from another request can look like a delegation, and only its context object shows the difference.
  const context: unknown = call.inputs.context;
  const isSameRequest = context === delegator.inputs.context && Object(context) === context;
  if (!isSameRequest) warnOnce(field, "DEBOUNCE_W_OTHER_CONTEXT");
}
