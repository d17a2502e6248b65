import type { Lease } from "../locks/lease.js";
import { recordText, writeRecord } from "../records/record.js";
import { RecordWithResult } from "../stores/lock-store.js";
import { now } from "../support/clock.js";
import { andThen, attempt, orElse, rethrow, type MaybePromise } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call } from "./call.js";
import { refuse } from "./duplicate.js";
import { isFailed, looksFailed } from "./judgement.js";
import { noteSuccess } from "./older-result.js";
import { outcomeOf, type Outcome } from "./outcome.js";
import { turnFor } from "./turns.js";

/**
 * Runs the work, and releases its lock before the answer leaves. There is no lease if `mode` or
 * `onStoreError` has let the call run without one.
 */
export function runAndRelease(call: Call, lease: Lease | undefined, work: () => unknown): unknown {
  const { field, policy } = call.guard;
  const { maxHoldMs, classes } = policy;
  const terms = {
    startedAt: lease?.startedAt ?? now(),
    maxHoldMs,
    classes,
    info: call.inputs.info,
  };
  call.lease = lease;
  lease?.handTo(call);
  if (lease) call.emit({ type: "acquired", durationMs: call.elapsedMs });

  const onError = (error: unknown) => fail(call, () => rethrow(error));
  const onOutcome = (outcome: Outcome) =>
    andThen(hasFailed(call, outcome), (isFailure) =>
      isFailure
        ? fail(call, () => outcome.value)
        : andThen(succeed(call, outcome), () => outcome.value),
    );
  const finish = (value: unknown) =>
    attempt(() => outcomeOf(value, field.listDepth, terms), onOutcome, onError);
  return attempt(work, finish, onError);
}

function hasFailed(call: Call, { data, status }: Outcome): MaybePromise<boolean> {
  if (call.commit?.refusal || status === "failure") return true;
  if (status === "partial") return false;
  if (call.guard.policy.isFailure) return isFailed(call, data);
  return orElse(looksFailed, data, false);
}

function fail(call: Call, failure: () => unknown): unknown {
  call.failure = failure;
  return andThen(call.lease?.end("failure"), () =>
    call.commit?.refusal ? refuse(call.commit.refusal, call) : failure(),
  );
}

function succeed(call: Call, { data, status }: Outcome): MaybePromise<void> {
  const { guard, lease } = call;
  if (call.commit?.isUnrecorded) warnOnce(guard.field, "DEBOUNCE_W_COMMIT_NOT_RECORDED");
  noteSuccess(call);
  if (!lease || guard.field.windowMs === 0) return lease?.end("success");
  const { key, claims, replay } = call.identity!;
  // A retry would repeat the part of the work that did succeed, so a partial one holds the window too.
  if (!replay || status === "partial") return holdWindow(call, lease, recordText({ claims }));
  // Not a closure, which would keep the whole request alive for as long as the record is owed.
  const withoutResult = recordText.bind(undefined, { claims, replay });
  // The size of a record is known only once it is made, so that of the field's last one stands in.
  const turn = call.isAsync ? turnFor(key, guard.lastRecordLength ?? 0) : undefined;
  const record = andThen(turn, () => writeRecord(guard, call.identity!, data));
  return andThen(record, (value) => {
    guard.lastRecordLength = value.length;
    return holdWindow(call, lease, value, withoutResult);
  });
}

function holdWindow(call: Call, lease: Lease, value: string, withoutResult?: () => string) {
  const endsAt = call.commit?.windowEndsAt;
  const ttlMs = endsAt === undefined ? call.guard.field.windowMs : Math.ceil(endsAt - now());
  if (ttlMs <= 0) return lease.end("success");
  const record = withoutResult && new RecordWithResult(value, ttlMs, withoutResult);
  return lease.end("success", record ?? { value, ttlMs });
}
