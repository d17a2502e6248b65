// What a duplicate gets.
import type { Refusal } from "../locks/lease.js";
import type { DebounceError } from "../model/errors.js";
import { readRecord } from "../records/record.js";
import { andThen } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { duplicateError, located } from "./duplicate-error.js";

export function replayOrRefuse(call: Call, found: Refusal, onRefusal = refuse): unknown {
  const { guard, identity, inputs } = call;
  const text = found.state === "recorded" ? found.value : undefined;
  return andThen(text && readRecord(guard, identity?.replay, text, inputs), (replay) => {
    if (!replay) return onRefusal(duplicateError(found), call);
    call.emit({ type: "replayed", durationMs: call.elapsedMs });
    return replay.result;
  });
}

export function refuse(error: DebounceError, call: Call): unknown {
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
