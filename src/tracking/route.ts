import { identifierOf } from "../guard/call.js";
import { claimAndRun } from "../guard/life.js";
import { andThen } from "../support/maybe-async.js";
import { delegatorOf, suspectDelegation } from "./delegation.js";
import { runAs, runAsPartOf } from "./run-as.js";
import { isSharable, oncePerQuery } from "./sharing.js";
import type { TrackedCall } from "./tracked-call.js";

/** Identifies a call, and hands it to the core unless it is unguarded or a part of another call. */
export function guardCall(call: TrackedCall, resolve: () => unknown): unknown {
  const work = () => runAs(call, resolve);
  return andThen(identifierOf(call.guard).identify(call.inputs), (identity) => {
    if (!identity) return work();
    call.identity = identity;
    const delegator = delegatorOf(call);
    if (!delegator) return isSharable(call) ? oncePerQuery(call, work) : claimAndRun(call, work);
    suspectDelegation(delegator, call);
    return runAsPartOf(delegator, call, resolve);
  });
}
