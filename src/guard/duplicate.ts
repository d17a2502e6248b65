// What a duplicate gets.
import type { Refusal } from "../locks/lease.js";
import { DebounceError } from "../model/errors.js";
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
  return new DebounceError(
    "DUPLICATE_OPERATION",
    refusal.state === "locked"
      ? { reason: "IN_PROGRESS" }
      : { reason: "COMPLETED", retryAfterMs: refusal.ttlMs },
  );
}

export function refuseWith(call: Call, error: DebounceError): unknown {
  const { reason } = error.extensions;
  if (!reason) throw error;
  call.emit({ type: "duplicate", reason, durationMs: call.elapsedMs });
  const { onDuplicate } = call.guard.policy;
  if (!onDuplicate) throw error;
  // As a native promise, since a query may share it and a lazy thenable would run twice.
  return andThen(onDuplicate(error, call.inputs), (answer) => answer);
}
