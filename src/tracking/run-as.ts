// Starts a call's work, so that the code inside it can find the call.
import { mayDelegate, offerToBatch } from "./delegation.js";
import { runInside } from "./enclosing.js";
import { markInfo } from "./marks.js";
import type { TrackedCall } from "./tracked-call.js";

export function runAs(call: TrackedCall, work: () => unknown): unknown {
  call.stage = "working";
  const needsContext = markInfo(call) || mayDelegate(call.guard) || call.guard.policy.manual;
  // Following async work is costly, so it is done only if something will look for this call that way.
  return needsContext ? offerToBatch(call, () => runInside(call, work)) : work();
}

/** Runs a call's work under the lock of `owner`, and with its signal. */
export function runAsPartOf(owner: TrackedCall, call: TrackedCall, work: () => unknown): unknown {
  markInfo(call, owner);
  return runInside(owner, work);
}
