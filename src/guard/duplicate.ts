// What a duplicate gets.
import type { Denial } from "../locks/lease.js";
import type { DebounceError } from "../model/errors.js";
import { readRecord } from "../records/record.js";
import { andThen, attempt } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { duplicateError, located } from "./duplicate-error.js";
import { suspectOlderResult } from "./older-result.js";
import { turnToRead } from "./turns.js";

/** A large record waits for its turn to be read, unless the call can still answer synchronously. */
export function replayInTurn(call: Call, found: Denial & { state: "recorded" }): unknown {
  const { key, replay } = call.identity!;
  const turn = call.isAsync && replay && turnToRead(key, found.value);
  return turn ? turn.then(() => replayOrRefuse(call, found)) : replayOrRefuse(call, found);
}

export function replayOrRefuse(call: Call, found: Denial, onRefusal = refuse): unknown {
  const { guard, identity, inputs } = call;
  const text = found.state === "recorded" ? found.value : undefined;
  return attempt(
    () => text && readRecord(guard, identity?.replay, text, inputs),
    (replay) => {
      if (!replay) return onRefusal(duplicateError(found), call);
      suspectOlderResult(call, found);
      call.isAdmitted = true;
      call.emit({ type: "replayed", durationMs: call.elapsedMs });
      return replay.result;
    },
    (error) => onRefusal(error as DebounceError, call),
  );
}

/** Reports a duplicate that is about to run. */
export function observe(call: Call, found: Denial): void {
  suspectOlderResult(call, found);
  const reason = found.state === "locked" ? "IN_PROGRESS" : "COMPLETED";
  call.emit({ type: "duplicate", reason, durationMs: call.elapsedMs, observed: true });
}

export function refuse(error: DebounceError, call: Call): unknown {
  const { reason } = (call.refusal = error).extensions;
  if (!reason) throw error;
  call.emit({ type: "duplicate", reason, durationMs: call.elapsedMs });
  const { onDuplicate } = call.guard.policy;
  const { info } = call.inputs;
  // In a query, calls at several paths may share this error, so graphql must add the path to each.
  const canLocate = (info.operation?.operation as string) === "mutation" && info.fieldNodes;
  if (!onDuplicate) throw canLocate ? located(error, info) : error;
  // Several calls of a query may await this answer. A query builder would run for each, so it is
  // turned into a native promise.
  return andThen(onDuplicate(error, call.inputs), (answer) => answer);
}
