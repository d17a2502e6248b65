import { identifierOf } from "../guard/call.js";
import { runAndRelease } from "../guard/run.js";
import type { Identity } from "../identity/identity.js";
import { andThen } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import { delegatorOf, suspectDelegation } from "./delegation.js";
import { chooseMode, claimUnlessOff } from "./mode.js";
import { runAs, runAsPartOf } from "./run-as.js";
import { isSharable, oncePerQuery } from "./sharing.js";
import type { TrackedCall } from "./tracked-call.js";

export function guardCall(call: TrackedCall, resolve: () => unknown): unknown {
  if (!call.guard.policy.mode) return identify(call, resolve);
  return andThen(chooseMode(call), () => identify(call, resolve));
}

/** This is done in every mode, since it refuses strangers and gives `commitOnce` its key. */
function identify(call: TrackedCall, resolve: () => unknown): unknown {
  const identity = identifierOf(call.guard).identify(call.inputs, true);
  return andThen(identity, (it) => route(call, it, resolve));
}

/** Hands a call to the core, unless it is unguarded or a part of another call. */
function route(call: TrackedCall, identity: Identity | undefined, resolve: () => unknown): unknown {
  const work = () => runAs(call, resolve);
  if (!identity) return work();
  call.identity = identity;
  const delegator = delegatorOf(call);
  if (delegator) {
    suspectDelegation(delegator, call);
    return runAsPartOf(delegator, call, resolve);
  }
  if (identity.fault) {
    if (call.mode === "enforce") throw identity.fault.error;
    warnOnce(call.guard.field, "DEBOUNCE_W_WOULD_FAIL", identity.fault.error);
    return runAndRelease(call, undefined, work);
  }
  return isSharable(call) ? oncePerQuery(call, work) : claimUnlessOff(call, work);
}
