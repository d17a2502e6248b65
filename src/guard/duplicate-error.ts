// A duplicate is no fault in the code, and comes in floods. Stack traces would be half of its cost.
import { GraphQLError, responsePathAsArray, type GraphQLResolveInfo } from "graphql";
import type { Refusal } from "../locks/lease.js";
import { DebounceError, type DuplicateDetails } from "../model/errors.js";

export function duplicateError(refusal: Refusal): DebounceError {
  const details: DuplicateDetails =
    refusal.state === "locked"
      ? { reason: "IN_PROGRESS" }
      : { reason: "COMPLETED", retryAfterMs: refusal.ttlMs };
  return withoutTrace(() => new DebounceError("DUPLICATE_OPERATION", details));
}

/** What graphql would wrap around the error, with a trace. To middleware it is still a DebounceError. */
export function located(originalError: DebounceError, info: GraphQLResolveInfo): DebounceError {
  const place = { nodes: info.fieldNodes, path: responsePathAsArray(info.path), originalError };
  const args = [originalError.message, place];
  return withoutTrace(() => Reflect.construct(GraphQLError, args, DebounceError) as DebounceError);
}

function withoutTrace<T>(make: () => T): T {
  const limit = Error.stackTraceLimit;
  // Unlike an assignment, this does not throw where Error is frozen.
  Reflect.set(Error, "stackTraceLimit", 0);
  try {
    return make();
  } finally {
    Reflect.set(Error, "stackTraceLimit", limit);
  }
}
