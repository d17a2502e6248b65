import { andThen, attempt, ignore } from "../support/maybe-async.js";
import type { MaybePromise } from "../support/maybe-async.js";
import { messageOf } from "../support/messages.js";
import { DebounceError } from "../model/errors.js";
import type { DuplicateDetails } from "../model/errors.js";
import { warnOnce } from "../model/field.js";
import type { Field } from "../model/field.js";
import { Identifier } from "../identity/identify.js";
import type { Identity } from "../identity/identify.js";
import type { Lease } from "../locks/lease.js";
import type { Claim, Locks, Refusal } from "../locks/locks.js";
import { outcomeOf } from "./outcome.js";
import type { Outcome } from "./outcome.js";
import { BARE_RECORD, readRecord, writeRecord } from "../records/record.js";
import type { DebounceCall, EventDetails, Policy } from "../model/types.js";

/** Stands in front of one field's resolver. */
export class Guard {
  #identifier: Identifier | undefined;

  constructor(
    readonly field: Field,
    readonly policy: Policy,
    readonly locks: Locks,
    /** The in-process locks that stand in for a failed store, with `onStoreError: "local"`. */
    readonly fallback: Locks | undefined,
  ) {}

  run(call: DebounceCall, resolve: () => unknown): unknown {
    this.#identifier ??= new Identifier(this.field, this.policy);
    return andThen(this.#identifier.identify(call), (identity) =>
      identity ? new GuardedCall(this, identity, call, resolve).start() : resolve(),
    );
  }
}

/** The life of one call: claim the lock, then run and release, or wait, replay or refuse. */
class GuardedCall {
  readonly #startedAt: number;

  constructor(
    private readonly guard: Guard,
    private readonly identity: Identity,
    private readonly call: DebounceCall,
    private readonly resolve: () => unknown,
  ) {
    this.#startedAt = guard.policy.onEvent ? performance.now() : 0;
  }

  start(): unknown {
    const { locks, fallback } = this.guard;
    // A lock or record from an outage counts without asking the store, which may be slow to fail.
    return this.#claim(fallback && isTaken(fallback, this.identity.key) ? fallback : locks);
  }

  #claim(locks: Locks, hasStoreFailed = false): unknown {
    const { key, replay } = this.identity;
    return attempt(
      () => locks.claim(key),
      (claim) =>
        claim.state === "locked" && replay
          ? this.#wait(locks)
          : this.#follow(claim, locks, hasStoreFailed),
      (cause) => this.#doWithout(locks, cause),
    );
  }

  #follow(claim: Claim, locks: Locks, hasStoreFailed = false): unknown {
    if (claim.state === "locked") return this.#refuse(claim);
    if (claim.state === "recorded") return this.#replay(claim);
    const rival = this.#rivalOf(locks, hasStoreFailed);
    if (rival) return andThen(claim.lease.end("failure"), () => this.#claim(rival));
    return this.#run(claim.lease);
  }

  /**
   * Around an outage both the store and its fallback hand out locks. The one that had the key first
   * wins, and the fallback's lock is good only for a call that the store has just failed.
   */
  #rivalOf(winner: Locks, hasStoreFailed: boolean): Locks | undefined {
    const { locks, fallback } = this.guard;
    const { key } = this.identity;
    if (!fallback) return undefined;
    if (winner === locks) return isTaken(fallback, key) ? fallback : undefined;
    return hasStoreFailed && !locks.isHeldHere(key) ? undefined : locks;
  }

  #run(lease: Lease): unknown {
    const { field, policy } = this.guard;
    lease.attachTo(this.call.info, policy.onEvent && ((event) => this.#emit(event)));
    if (policy.onEvent) this.#emit({ type: "acquired", durationMs: this.#elapsedMs() });
    return attempt(
      () => andThen(this.resolve(), (value) => outcomeOf(value, field.listDepth)),
      (outcome) => andThen(this.#release(lease, outcome), () => outcome.value),
      (error) =>
        andThen(lease.end("failure"), () => {
          throw error;
        }),
    );
  }

  #release(lease: Lease, { data, status }: Outcome): MaybePromise<void> {
    const { field } = this.guard;
    const { replay } = this.identity;
    if (status === "failure") return lease.end("failure");
    if (field.windowMs === 0) return lease.end("success");
    // A retry would repeat the items of a partial list that did succeed, so it holds the window too.
    const isReplayable = replay && status === "success";
    return andThen(isReplayable ? writeRecord(field, replay, data) : BARE_RECORD, (record) =>
      lease.end("success", { value: record, ttlMs: field.windowMs }),
    );
  }

  #wait(locks: Locks): unknown {
    return locks.waiters.wait(this.identity.key, this.guard.policy.waitMs).then(
      (claim) => this.#follow(claim, locks),
      (cause) => {
        // A waiter is known to be a duplicate, so no onStoreError policy may let it run.
        this.#emit({ type: "storeError", cause });
        throw new DebounceError("DEBOUNCE_UNAVAILABLE");
      },
    );
  }

  #replay(claim: Extract<Claim, { state: "recorded" }>): unknown {
    const { replay } = this.identity;
    if (!replay) return this.#refuse(claim);
    return readRecord(this.guard.field, replay, claim.value, this.call).then((found) => {
      if (!found) return this.#refuse(claim);
      this.#emit({ type: "replayed", durationMs: this.#elapsedMs() });
      return found.result;
    });
  }

  #refuse(claim: Refusal): unknown {
    const details: DuplicateDetails =
      claim.state === "locked"
        ? { reason: "IN_PROGRESS" }
        : { reason: "COMPLETED", retryAfterMs: claim.ttlMs };
    this.#emit({ type: "duplicate", reason: details.reason, durationMs: this.#elapsedMs() });
    const error = new DebounceError("DUPLICATE_OPERATION", details);
    const { onDuplicate } = this.guard.policy;
    if (!onDuplicate) throw error;
    return onDuplicate(error, this.call);
  }

  #doWithout(failed: Locks, cause: unknown): unknown {
    const { policy, fallback } = this.guard;
    this.#emit({ type: "storeError", cause });
    if (policy.onStoreError === "allow") return this.resolve();
    if (fallback && fallback !== failed) return this.#claim(fallback, true);
    throw new DebounceError("DEBOUNCE_UNAVAILABLE");
  }

  #emit(details: EventDetails): void {
    const { field, policy } = this.guard;
    const { onEvent } = policy;
    if (!onEvent) return;
    const { name, prefix, lock } = field;
    const context: unknown = this.call.context;
    void attempt(
      // Spreading `details` into a new object would cost more than the rest of a LOCAL call.
      () => onEvent(Object.assign(details, { field: name, prefix, lock, context })),
      ignore,
      (error) => warnOnce(field, "onEvent", `onEvent failed: ${messageOf(error)}`),
    );
  }

  #elapsedMs(): number {
    return performance.now() - this.#startedAt;
  }
}

/** The in-process store answers at once, so taking a lock and freeing it is a look. */
function isTaken(fallback: Locks, key: string): boolean {
  try {
    const claim = fallback.claim(key) as Claim;
    if (claim.state === "acquired") void claim.lease.end("failure");
    return claim.state !== "acquired";
  } catch {
    return false; // It is full, and refuses only keys that it does not hold.
  }
}
