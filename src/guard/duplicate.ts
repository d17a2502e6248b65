// What a duplicate gets.
import { locatedError, responsePathAsArray, type GraphQLResolveInfo } from "graphql";
import type { Refusal } from "../locks/lease.js";
import { DebounceError, type DuplicateDetails } from "../model/errors.js";
import { readRecord } from "../records/record.js";
import { andThen } from "../support/maybe-async.js";
import type { Call } from "./call.js";

export function replayOrRefuse(call: Call, record: Refusal & { value: string }): unknown {
  const found = readRecord(call.guard, call.identity?.replay, record.value, call.inputs);
  return andThen(found, (replay) => {
    if (!replay) return refuse(call, record);
    call.emit({ type: "replayed", durationMs: call.elapsedMs });
    return replay.result;
  });
}

export function refuse(call: Call, refusal: Refusal): unknown {
  return refuseWith(call, duplicateError(refusal));
}

export function duplicateError(refusal: Refusal): DebounceError {
  const details: DuplicateDetails =
    refusal.state === "locked"
      ? { reason: "IN_PROGRESS" }
      : { reason: "COMPLETED", retryAfterMs: refusal.ttlMs };
  return withoutStackTrace(() => new DebounceError("DUPLICATE_OPERATION", details));
}

export function refuseWith(call: Call, error: DebounceError): unknown {
  const { reason } = error.extensions;
  if (!reason) throw error;
  call.emit({ type: "duplicate", reason, durationMs: call.elapsedMs });
  const { onDuplicate } = call.guard.policy;
  if (!onDuplicate) throw located(error, call.inputs.info);
  // As a native promise, since a query may share it and a lazy thenable would run twice.
  return andThen(onDuplicate(error, call.inputs), (answer) => answer);
}

/** The error that graphql would make of ours, at the cost of one more stack trace. */
function located(error: DebounceError, { operation, fieldNodes, path }: GraphQLResolveInfo): Error {
  // The calls of a query may share the error, and each needs its own path.
  if ((operation?.operation as string) !== "mutation") return error;
  const made = withoutStackTrace(() => locatedError(error, fieldNodes, responsePathAsArray(path)));
  // Middleware around the guard still catches a DebounceError.
  return Object.setPrototypeOf(made, DebounceError.prototype) as Error;
}

/** A duplicate is no fault in the code, and its stack traces would be over half of its cost. */
function withoutStackTrace<T>(make: () => T): T {
  const limit = Error.stackTraceLimit;
  // Unlike an assignment, this does not throw where Error is frozen.
  Reflect.set(Error, "stackTraceLimit", 0);
  try {
    return make();
  } finally {
    Reflect.set(Error, "stackTraceLimit", limit);
  }
}
