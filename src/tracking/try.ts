// One `runDebounced` that takes a lock.
import type { GraphQLResolveInfo } from "graphql";
import { identifierOf } from "../guard/call.js";
import type { Identity } from "../identity/identity.js";
import type { Denial } from "../locks/lease.js";
import { attempt, rethrow } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import { asyncContext } from "./enclosing.js";
import { guardCall } from "./route.js";
import { runAs, runAsPartOf } from "./run-as.js";
import type { Origin } from "./shared-call.js";
import { TrackedCall, callOf } from "./tracked-call.js";

class Try extends TrackedCall {
  override readonly origin: Origin<TrackedCall>;
  override isAsync = true;

  constructor(resolver: TrackedCall, info: GraphQLResolveInfo, work: () => unknown) {
    super(resolver.guard, { ...resolver.inputs, info }, callOf(info));
    this.origin = { resolver, work, startedIn: asyncContext() };
  }

  /** A resolver's second step cannot be told from a retry of its first, so it is skipped with a warning. */
  override onBlocked({ state }: Denial): void {
    const isInTheWay = (other: TrackedCall) =>
      other !== this &&
      other.identity?.key === this.identity?.key &&
      (state === "recorded" ? other.lease : other.stage !== "over");
    if (![...this.origin.resolver.tries!].some(isInTheWay)) return;
    if (state === "locked") warnOnce(this.guard.field, "DEBOUNCE_W_CONCURRENT_RUN");
    else if (!this.hasWaited) warnOnce(this.guard.field, "DEBOUNCE_W_SECOND_RUN");
  }
}

/** `work` is what `runDebounced` was given, and `next` runs it. */
export async function runTry(
  resolver: TrackedCall,
  info: GraphQLResolveInfo,
  work: () => unknown,
  next: () => unknown,
) {
  if (resolver.stage === "deferred") resolver.stage = "open";
  const call = new Try(resolver, info, work);
  (resolver.tries ??= new Set()).add(call);
  try {
    return await call.live(
      resolver.calledBy?.stage === "working" ? runUnderCaller : guardCall,
      next,
    );
  } catch (error) {
    resolver.tries.delete(call);
    if (call.commit?.refusal) call.commit.rethrowRefusal = () => rethrow(error);
    throw error;
  } finally {
    // Behind a queue that context is another request's. Kept, it would chain all requests in memory.
    call.origin.startedIn = undefined;
  }
}

/**
 * Work that calls its own resolver again stays under its lock, as a nested `runDebounced` does. The
 * inner call still gets its own key for `commitOnce`, unless it has no user, as with a system context.
 */
function runUnderCaller(call: Try, work: () => unknown): unknown {
  const caller = call.origin.resolver.calledBy!;
  const run = (identity?: Identity) => {
    if (!identity) return runAsPartOf(caller, call, work);
    call.identity = identity;
    call.lease = caller.lease;
    return runAs(call, work);
  };
  return attempt(
    () => identifierOf(call.guard).identify(call.inputs),
    run,
    () => run(),
  );
}
