// A duplicate's error has no stack trace. It points to no bug, and a trace would double a refusal's cost.
import { GraphQLError, responsePathAsArray, type GraphQLResolveInfo } from "graphql";
import type { Denial } from "../locks/lease.js";
import { DebounceError, type DuplicateDetails } from "../model/errors.js";

export function duplicateError(denial: Denial): DebounceError {
  const details: DuplicateDetails =
    denial.state === "locked"
      ? { reason: "IN_PROGRESS" }
      : { reason: "COMPLETED", retryAfterMs: denial.ttlMs };
  return withoutTrace(() => new DebounceError("DUPLICATE_OPERATION", details));
}

/**
 * Adds the field's place to the error. graphql would otherwise do so in a new error, which takes a stack
 * trace. The result is still a DebounceError, for middleware that checks.
 */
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
