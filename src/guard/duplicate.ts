// What a duplicate gets.
import { isDeepStrictEqual } from "node:util";
import type { Denial } from "../locks/lease.js";
import type { DebounceError } from "../model/errors.js";
import { objectionTo, parseRecord, resultIn } from "../records/record.js";
import { andThen } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { duplicateError, located } from "./duplicate-error.js";
import { suspectOlderResult } from "./older-result.js";
import { turnFor } from "./turns.js";

type WithCacheControl = { cacheControl?: { setCacheHint?(hint: { maxAge: number }): void } };

/** A large record waits for its turn to be read, unless the call can still answer synchronously. */
export function replayInTurn(call: Call, found: Denial & { state: "recorded" }): unknown {
  const turn = call.isAsync && turnFor(call.identity!.key, found.value.length);
  return turn ? turn.then(() => replayOrRefuse(call, found)) : replayOrRefuse(call, found);
}

export function replayOrRefuse(call: Call, found: Denial, onRefusal = refuse): unknown {
  const { guard, identity, inputs } = call;
  const record = found.state === "recorded" ? parseRecord(found.value) : undefined;
  const objection = record && objectionTo(record, guard.field, identity!);
  if (objection) return onRefusal(objection, call);
  return andThen(record && resultIn(record, guard, identity!.replay, inputs), (replay) => {
    if (!replay) return onRefusal(duplicateError(found), call);
    suspectOlderResult(call, found);
    call.isAdmitted = true;
    forbidCaching(call);
    call.emit({ type: "replayed", durationMs: call.elapsedMs });
    return replay.result;
  });
}

/**
 * For a duplicate that has found no record. It never runs: nobody chose to try again, and the first
 * call may have charged before it failed. If it has waited for that call here, it fails alike.
 */
export function failOrRefuse(call: Call, found: Denial): unknown {
  const first = found.holder?.hasFailed ? (found.holder.call as Call | undefined) : undefined;
  const inputOf = ({ identity }: Call) => [identity!.replay, identity!.claims];
  if (!first?.failure || !call.hasWaited || !isDeepStrictEqual(inputOf(first), inputOf(call))) {
    return refuse(duplicateError(found), call);
  }
  if (first.commit?.refusal) return refuse(first.commit.refusal, call);
  forbidCaching(call);
  call.emit({ type: "duplicate", reason: "IN_PROGRESS", durationMs: call.elapsedMs });
  return first.failure();
}

/** The resolver may have set a private cache hint, which an answer that skips it would lack. */
function forbidCaching({ inputs }: Call): void {
  (inputs.info as WithCacheControl).cacheControl?.setCacheHint?.({ maxAge: 0 });
}

/** Reports a call that would be stopped, and is about to run. */
export function observe(call: Call, found: Denial): void {
  const record = found.state === "recorded" ? parseRecord(found.value) : undefined;
  const objection = record && objectionTo(record, call.guard.field, call.identity!);
  if (objection) return call.emitRejected(objection, { observed: true });
  suspectOlderResult(call, found);
  const reason = found.state === "locked" ? "IN_PROGRESS" : "COMPLETED";
  call.emit({ type: "duplicate", reason, durationMs: call.elapsedMs, observed: true });
}

/** For a call that fails although it is no duplicate. */
export function reject(error: unknown, call: Call): never {
  call.emitRejected(error);
  throw error;
}

export function refuse(error: DebounceError, call: Call): unknown {
  const { code, reason } = (call.refusal = error).extensions;
  // The store's failure has had its event.
  if (code === "DEBOUNCE_UNAVAILABLE") throw error;
  if (!reason) reject(error, call);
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
