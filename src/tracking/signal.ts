import type { GraphQLResolveInfo } from "graphql";
import { currentCall } from "./marks.js";
import type { TrackedCall } from "./tracked-call.js";

/**
 * Inside a guarded resolver, a signal that fires when its lock is lost. Undefined if the call has
 * taken no lock: on an unguarded field, under `manual` before `runDebounced`, or when `mode`,
 * `anonymous` or `onStoreError` has let it run without one.
 */
export function getDebounceSignal(info: GraphQLResolveInfo): AbortSignal | undefined {
  const current = currentCall(info);
  // A call with no lock may use the signal of a call that runs around it, but not that of an earlier try.
  const isAround = (call: TrackedCall) =>
    call === current || (call.guard !== current?.guard && call.stage !== "over");
  return current?.find((call) => call.lease && isAround(call))?.lease?.signal;
}
