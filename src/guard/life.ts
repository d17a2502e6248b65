import { Identifier, type Identity } from "../identity/identify.js";
import type { Claim, Lease, Refusal } from "../locks/lease.js";
import { DebounceError, type DuplicateDetails } from "../model/errors.js";
import { BARE_RECORD, readRecord, writeRecord } from "../records/record.js";
import { andThen, attempt } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { outcomeOf, type Outcome } from "./outcome.js";

/** One call's whole life: identify, claim, then run and release, or wait, replay or refuse. */
export function guardCall(call: Call, work: () => unknown): unknown {
  const { field, policy, locks } = call.guard;
  call.guard.identifier ??= new Identifier(field, policy);

  return andThen(call.guard.identifier.identify(call.inputs), (identity) => {
    if (!identity) return work();
    const follow = (claim: Claim, onStoreError: string) => {
      if ("cause" in claim) call.emit({ type: "storeError", cause: claim.cause });
      switch (claim.state) {
        case "acquired":
          return runAndRelease(call, identity, claim.lease, work);
        case "recorded":
          return replay(call, identity, claim);
        case "locked":
          return refuse(call, claim);
        case "failed":
          if (onStoreError === "allow") return work();
          throw new DebounceError("DEBOUNCE_UNAVAILABLE");
      }
    };
    return andThen(locks.claim(identity.key), (claim) => {
      if (claim.state !== "locked" || !identity.replay) return follow(claim, policy.onStoreError);
      // A waiter is known to be a duplicate, so no onStoreError policy may let it run.
      return locks.wait(identity.key, policy.waitMs).then((next) => follow(next, "reject"));
    });
  });
}

function runAndRelease(call: Call, identity: Identity, lease: Lease, work: () => unknown): unknown {
  const { field } = call.guard;
  (call.lease = lease).handTo(call);
  call.emit({ type: "acquired", durationMs: call.elapsedMs });

  const release = ({ data, status }: Outcome) => {
    if (status === "failure") return lease.end("failure");
    if (field.windowMs === 0) return lease.end("success");
    // A retry would repeat the items of a partial list that did succeed, so it holds the window too.
    const fingerprint = status === "success" && identity.replay;
    return andThen(fingerprint ? writeRecord(field, fingerprint, data) : BARE_RECORD, (value) =>
      lease.end("success", { value, ttlMs: field.windowMs }),
    );
  };
  return attempt(
    () => andThen(work(), (value) => outcomeOf(value, field.listDepth)),
    (outcome) => andThen(release(outcome), () => outcome.value),
    (error) =>
      andThen(lease.end("failure"), () => {
        throw error;
      }),
  );
}

function replay(call: Call, identity: Identity, claim: Refusal & { value: string }): unknown {
  if (!identity.replay) return refuse(call, claim);
  return readRecord(call.guard.field, identity.replay, claim.value, call.inputs).then((found) => {
    if (!found) return refuse(call, claim);
    call.emit({ type: "replayed", durationMs: call.elapsedMs });
    return found.result;
  });
}

function refuse(call: Call, claim: Refusal): unknown {
  const details: DuplicateDetails =
    claim.state === "locked"
      ? { reason: "IN_PROGRESS" }
      : { reason: "COMPLETED", retryAfterMs: claim.ttlMs };
  call.emit({ type: "duplicate", reason: details.reason, durationMs: call.elapsedMs });
  const error = new DebounceError("DUPLICATE_OPERATION", details);
  const { onDuplicate } = call.guard.policy;
  if (!onDuplicate) throw error;
  return onDuplicate(error, call.inputs);
}
