// The option `manual`: the resolver starts with no lock, and takes it by calling `runDebounced`.
import type { GraphQLResolveInfo } from "graphql";
import { identifierOf } from "../guard/call.js";
import { attempt, rethrow } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import { asyncContext, enclosingCalls, enclosingRunOf, isInside, runInside } from "./enclosing.js";
import { markInfo, ownInfo } from "./marks.js";
import { callOf, type TrackedCall } from "./tracked-call.js";
import { runTry } from "./try.js";

/** Runs the resolver with no lock, and leaves its call on `info` for `runDebounced`. */
export function defer(call: TrackedCall, resolve: () => unknown): unknown {
  call.stage = "deferred";
  call.calledBy = enclosingCalls().find(
    (it) =>
      it.stage === "working" &&
      it.guard === call.guard &&
      it.inputs.info.path === call.inputs.info.path,
  );
  markInfo(call);
  // Make the identifier now. The resolver may call the `runDebounced` of an older release in this
  // process, which would otherwise make its own kind, and that ignores newer directive arguments
  // such as `ignoreArgs`.
  identifierOf(call.guard);
  const refusal = () => callOf(call.inputs.info)?.commit?.rethrowRefusal?.();
  const onValue = (value: unknown) => {
    const isUnguarded = call.stage === "deferred" && !(value instanceof Error);
    const { field, policy } = call.guard;
    if (isUnguarded && policy.mode !== "off") warnOnce(field, "DEBOUNCE_W_RUN_NOT_CALLED");
    return refusal() ?? value;
  };
  return attempt(
    () => runInside(call, resolve),
    onValue,
    (error) => refusal() ?? rethrow(error),
  );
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
  const own = info && ownInfo(info);
  const resolver = own && resolverWithoutLock(own);
  if (!resolver) return await work();

  // A field can carry a second directive under another name, whose lock is taken next.
  const next = () => runDebounced(own, work);
  const outer = outerTryOfStray(resolver, work);
  return (await (outer ? runInside(outer, next) : runTry(resolver, own, work, next))) as Awaited<T>;
}

/**
 * The resolver call whose lock this `runDebounced` is to take. Undefined if the field has no
 * `manual` guard, or if the running code is already inside a try of each. So an interceptor and the
 * resolver inside it may both call `runDebounced`, and then share one lock.
 */
function resolverWithoutLock(info: GraphQLResolveInfo): TrackedCall | undefined {
  const marked = callOf(info);
  // Marks further out may be those of other calls in a bulk mutation, whose locks are not ours to take.
  const isOurs = (call: TrackedCall) =>
    call.guard.field.name === marked!.guard.field.name
      ? marked!.find((it) => it.guard === call.guard) === call
      : isInside(resolverOf(call));
  const found = marked?.find((it) => it.guard.policy.manual && isOurs(it) && !enclosingRunOf(it));
  return found && resolverOf(found);
}

function resolverOf(call: TrackedCall): TrackedCall {
  return call.origin?.resolver ?? call;
}

/**
 * Decides whether a `runDebounced` is a part of a running try's work, although it lacks that try's
 * async context. Answers with that try, or with undefined if it is to be a new try.
 *
 * It is new if it has the resolver's async context, or the one in which a running try began. It was
 * then started beside that try. Otherwise a queue has dropped its context, and only the source code
 * of `work` can tell. The same code as a running try's means a retry. Other code counts as a part.
 */
function outerTryOfStray(resolver: TrackedCall, work: () => unknown): TrackedCall | undefined {
  if (!resolver.tries || isInside(resolver)) return undefined;
  const running = [...resolver.tries].filter(({ stage }) => stage === "working");
  const isBeside = running.some(({ origin }) => origin!.startedIn === asyncContext());
  if (running.length === 0 || isBeside) return undefined;
  const isOff = running.every(({ mode }) => mode === "off");
  if (!isOff) warnOnce(resolver.guard.field, "DEBOUNCE_W_LOST_CONTEXT");
  const isRetry = running.some(({ origin }) => codeOf(origin!.work) === codeOf(work));
  return isRetry ? undefined : running.at(-1);
}

function codeOf(work: () => unknown): string {
  return Function.prototype.toString.call(work);
}
