import type { Lease } from "../locks/lease.js";
import { BARE_RECORD, recordText, writeRecord } from "../records/record.js";
import { now } from "../support/clock.js";
import { andThen, attempt, type MaybePromise } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call } from "./call.js";
import { refuse } from "./duplicate.js";
import { isFailed } from "./judgement.js";
import { noteSuccess } from "./older-result.js";
import { outcomeOf, type Outcome } from "./outcome.js";

/**
 * Runs the work, and releases its lock before the answer leaves. There is no lease if `mode` or
 * `onStoreError` has let the call run without one.
 */
export function runAndRelease(call: Call, lease: Lease | undefined, work: () => unknown): unknown {
  const { field, policy } = call.guard;
  const limit = { startedAt: lease?.startedAt ?? now(), maxHoldMs: policy.maxHoldMs };
  call.lease = lease;
  lease?.handTo(call);
  if (lease) call.emit({ type: "acquired", durationMs: call.elapsedMs });

  const fail = (error: unknown) =>
    andThen(lease?.end("failure"), () => {
      if (call.commit?.refusal) return refuse(call.commit.refusal, call);
      throw error;
    });
  const succeed = (outcome: Outcome) =>
    call.commit?.refusal ? fail(undefined) : andThen(release(call, outcome), () => outcome.value);
  const finish = (value: unknown) =>
    attempt(() => outcomeOf(value, field.listDepth, limit), succeed, fail);
  return attempt(work, finish, fail);
}

function release(call: Call, { data, status }: Outcome): MaybePromise<void> {
  const { guard, lease } = call;
  const { field } = guard;
  const verdict = status === "success" ? isFailed(call, data) : status === "failure";
  return andThen(verdict, (hasFailed) => {
    if (!hasFailed && call.commit?.isUnrecorded) warnOnce(field, "DEBOUNCE_W_COMMIT_NOT_RECORDED");
    if (!hasFailed) noteSuccess(call);
    if (hasFailed || !lease) return lease?.end("failure");
    const fingerprint = call.identity?.replay;
    // A retry would repeat the items of a partial list that did succeed, so it holds the window too.
    if (!fingerprint || status === "partial") return holdWindow(call, lease, BARE_RECORD);
    // Not a closure, which would keep the whole request alive for as long as the record is owed.
    const withoutResult = recordText.bind(undefined, fingerprint);
    return andThen(writeRecord(guard, fingerprint, data), (value) =>
      holdWindow(call, lease, value, withoutResult),
    );
  });
}

function holdWindow(call: Call, lease: Lease, value: string, withoutResult?: () => string) {
  const endsAt = call.commit?.windowEndsAt;
  const ttlMs = endsAt === undefined ? call.guard.field.windowMs : Math.ceil(endsAt - now());
  return lease.end("success", ttlMs > 0 ? { value, ttlMs, withoutResult } : undefined);
}
