// The ways into a call's life: the wrapped resolver, and `runDebounced` inside one.
import type { GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import { warnOnce } from "../model/field.js";
import { andFinally, attempt, rethrow } from "../support/maybe-async.js";
import { unfinished } from "../support/unfinished.js";
import { Call, callOf, type Guard } from "./call.js";
import { isGuardedElsewhere } from "./delegation.js";
import { currentCall, enclosingRunOf } from "./enclosing.js";
import { guardCall } from "./life.js";

type Resolver = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

const NOT_CALLED =
  "the resolver succeeded without calling runDebounced, so nothing stopped its duplicates. With " +
  "manual: true, wrap its work in runDebounced(info, work), or have an interceptor do so.";
const SECOND_RUN =
  "a second runDebounced skipped its work, as a duplicate of the resolver's first. That is right " +
  "only if it was a retry. Otherwise that work is lost: put all of it in one runDebounced.";
const OWN_WRITE =
  "this mutation's resolver was called under a Query type, as Keystone's context.db does for the " +
  "server's own writes. Two such writes can count as duplicates, and then only one is made. Leave " +
  "this field unguarded, and guard a mutation of your own that calls it.";

export function guardResolver(guard: Guard, resolve: Resolver): Resolver {
  return function (this: unknown, source, args, context, info) {
    const inputs = { source, args, context, info };
    const work = () => resolve.call(this, source, args, context, info);
    if (guard.field.isMutation && isUnderQuery(info)) warnOnce(guard.field, "own write", OWN_WRITE);
    if (isGuardedElsewhere(guard, inputs)) return work();
    return live(new Call(guard, inputs), guard.policy.manual ? defer : guardCall, work);
  };
}

/**
 * With the option `manual`, takes the field's lock now and runs `work` under it, or answers as for a
 * duplicate. Without `manual`, or from inside another one's work, it just calls `work`.
 *
 * @example
 * ```ts
 * const pay: GraphQLFieldResolver<unknown, Context> = async (_source, args, context, info) => {
 *   await context.authorize();
 *   return runDebounced(info, () => context.charge(args));
 * };
 * ```
 */
export async function runDebounced<T>(
  info: GraphQLResolveInfo | undefined,
  work: () => T,
): Promise<Awaited<T>> {
  if (typeof work !== "function") {
    throw new TypeError("runDebounced needs its work as a function: runDebounced(info, () => …).");
  }
  // An interceptor and the resolver inside it may both call this, for one lock.
  const deferred = callOf(info)?.find((call) => call.guard.policy.manual && !enclosingRunOf(call));
  if (!info || !deferred) return await work();

  if (deferred.stage === "deferred") deferred.stage = "over";
  const call = new Call(deferred.guard, { ...deferred.inputs, info });
  // A run before this one has ended, so a duplicate's answer would be that run's.
  let skipsSecondStep = deferred.stage === "over" && deferred.identity !== undefined;
  const inner = () => {
    skipsSecondStep = false;
    // A field can carry a second directive, under another name.
    return runDebounced(info, work);
  };
  try {
    const value = (await live(call, guardCall, inner)) as Awaited<T>;
    if (skipsSecondStep) warnOnce(call.guard.field, "second run", SECOND_RUN);
    return value;
  } catch (error) {
    if (call.commit?.refusal) call.commit.rethrowRefusal = () => rethrow(error);
    throw error;
  }
}

/** Inside a guarded resolver, a signal that fires when its lock is lost. Elsewhere undefined. */
export function getDebounceSignal(info: GraphQLResolveInfo): AbortSignal | undefined {
  const current = currentCall(info);
  // An earlier try under the same guard may have had a lock where this one has none.
  const isAround = (call: Call) => call === current || call.guard !== current?.guard;
  return current?.find((call) => call.lease && isAround(call))?.lease?.signal;
}

/** A test may call a resolver with only a part of `info`. */
function isUnderQuery({ schema, parentType }: Partial<GraphQLResolveInfo>): boolean {
  return parentType !== schema?.getMutationType() && parentType === schema?.getQueryType();
}

function live(call: Call, life: typeof guardCall, work: () => unknown): unknown {
  unfinished.begin();
  return andFinally(
    () => life(call, work),
    () => {
      call.stage = "over";
      unfinished.end();
    },
  );
}

/** Runs the resolver with no lock, and leaves the call on `info` for `runDebounced`. */
function defer(call: Call, resolve: () => unknown): unknown {
  call.stage = "deferred";
  const { info } = call.inputs;
  call.mark(info);
  const refusal = () => callOf(info)?.commit?.rethrowRefusal?.();
  const onValue = (value: unknown) => {
    const isUnguarded = call.stage === "deferred" && !(value instanceof Error);
    if (isUnguarded) warnOnce(call.guard.field, "manual", NOT_CALLED);
    return refusal() ?? value;
  };
  return attempt(resolve, onValue, (error) => refusal() ?? rethrow(error));
}
