// What a duplicate gets.
import type { Refusal } from "../locks/lease.js";
import type { DebounceError } from "../model/errors.js";
import { readRecord } from "../records/record.js";
import { andThen } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { duplicateError, located } from "./duplicate-error.js";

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

export function refuseWith(call: Call, error: DebounceError): unknown {
  const { reason } = error.extensions;
  if (!reason) throw error;
  call.emit({ type: "duplicate", reason, durationMs: call.elapsedMs });
  const { onDuplicate } = call.guard.policy;
  const { info } = call.inputs;
  // The calls of a query may share the error, so graphql is left to give each its own path.
  const canLocate = (info.operation?.operation as string) === "mutation" && info.fieldNodes;
  if (!onDuplicate) throw canLocate ? located(error, info) : error;
  // As a native promise, since a query may share it and a lazy thenable would run twice.
  return andThen(onDuplicate(error, call.inputs), (answer) => answer);
}
