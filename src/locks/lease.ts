import { AsyncResource } from "node:async_hooks";
import type { EventDetails, Timing } from "../model/types.js";
import type { AcquireResult, LockRecord, NewRecord } from "../stores/lock-store.js";
import { now } from "../support/clock.js";
import { all, andThen, type MaybePromise } from "../support/maybe-async.js";
import type { CarefulStore, Failure } from "./careful-store.js";

/** Why a call gets no lock. `holder` is set only if this process has the lock, or had it last. */
export type Denial = Exclude<AcquireResult, { state: "acquired" }> & { holder?: Lease };
/** The answer to a call that asks for a lock. It has a `cause` if the store failed on the way. */
export type Claim = { state: "acquired"; lease: Lease } | Denial | Failure;

export interface LeaseTerms extends Timing {
  store: Pick<CarefulStore, "extend" | "release" | "giveBack">;
  /** How often `check` is called. */
  tickMs: number;
  /** Called when the lock is released or lost. `record` is what a released lock left behind. */
  onOver(lease: Lease, record?: LockRecord): void;
}

/** The call that runs under a lock. */
type Holder = { emit(event: EventDetails): void };

/** One lock that this process holds, from its acquisition until it is released or lost. */
export class Lease {
  call: Holder | undefined;
  /** True once it has been released after a failure. */
  hasFailed = false;
  /**
   * When the last request that took or renewed the lock was sent. The lease is counted from then
   * and not from the reply, so it never ends later here than in the store.
   */
  #renewedAt: number;
  #state: "held" | "renewing" | "over" = "held";
  /** When it was sent to be released. */
  #endedAt = Infinity;
  #isLost = false;
  /** The first loss of this lock or of one of its objects. */
  #loss: Error | undefined;
  #controller: AbortController | undefined;
  #context: AsyncResource | undefined;
  /** The locks that `lockOn` has added to this one. */
  #objects: Lease[] | undefined;
  /** For the lock of an object, the locks that it was added to. The last of them frees it. */
  #users: Set<Lease> | undefined;

  constructor(
    readonly terms: LeaseTerms,
    readonly key: string,
    readonly owner: string,
    readonly startedAt: number,
  ) {
    this.#renewedAt = startedAt;
  }

  /** Made on demand, since most resolvers never ask. */
  get signal(): AbortSignal {
    this.#loseIfDue(now());
    this.#controller ??= new AbortController();
    if (this.#loss) this.#controller.abort(this.#loss);
    return this.#controller.signal;
  }

  get isHeld(): boolean {
    this.#loseIfDue(now());
    return this.#state !== "over";
  }

  /** From here on, renewals, events and the signal run in the caller's async context. */
  handTo(call: Holder): void {
    this.call = call;
    this.#context = new AsyncResource("debounce");
  }

  /** Makes the lock of an object a part of this one. They end together, and either's loss counts. */
  add(object: Lease): void {
    (this.#objects ??= []).push(object);
    (object.#users ??= new Set()).add(this);
  }

  objectAt(key: string): Lease | undefined {
    return this.#objects?.find((it) => it.key === key && it.isHeld);
  }

  check(time: number): void {
    this.#inContext(() => {
      this.#loseIfDue(time);
      const { leaseMs, storeTimeoutMs } = this.terms;
      const isDue = time - this.#renewedAt >= leaseMs / 3;
      if (this.#state === "held" && isDue) this.#renew(time);
      // Its release may be waiting in a queue, and the lock must last until its turn.
      else if (isDue && time - this.#endedAt >= Math.min(storeTimeoutMs, leaseMs / 3)) {
        this.#renewedAt = time;
        void this.terms.store.extend(this.key, this.owner);
      }
    });
  }

  /**
   * Frees the lock, and leaves `record` in its place. It never throws: a failure of the store
   * becomes an event, and the release is tried again later.
   *
   * If the lock was lost earlier and there is no `record`, nothing is left to do. If there is one,
   * the work succeeded despite the loss and must not be repeated. So the record is still stored,
   * unless a duplicate has stored its own by then.
   */
  end(outcome: "success" | "failure", record?: NewRecord): MaybePromise<void> {
    const time = now();
    this.#loseIfDue(time);
    const released = this.#release(this.call, time, outcome, record);
    const unused = this.#objects?.filter((it) => it.#users!.delete(this) && it.#users!.size === 0);
    const freed = unused?.map((it) => it.#release(this.call, time));
    return andThen<unknown, void>(freed ? all([released, ...freed]) : released, () => {
      if (this.#loss) return;
      this.call?.emit({ type: "released", outcome, durationMs: time - this.startedAt });
    });
  }

  #release(call: Holder | undefined, time: number, outcome?: string, record?: NewRecord) {
    if (this.#isLost && !record) return;
    this.#state = "over";
    this.#endedAt = time;
    const released = this.terms.store.release(this.key, this.owner, record);
    // The lock is gone, so a duplicate may hold the key, and then the store drops the record above.
    // So the record also becomes a debt: this process honours it at once, and retries until it is
    // stored. The debt locks the key under another owner, because the release that was sent at the
    // loss may still arrive, and would free a lock of the old owner.
    if (this.#isLost) this.terms.store.giveBack(this.key, `${this.owner}.`, record);
    return andThen(released, (failure) => {
      if (failure) call?.emit({ type: "storeError", cause: failure.cause });
      if (this.#isLost) return;
      this.hasFailed = outcome === "failure";
      this.terms.onOver(this, record);
    });
  }

  #renew(time: number): void {
    this.#state = "renewing";
    void andThen(this.terms.store.extend(this.key, this.owner), (answer) => {
      if (this.#state === "renewing") this.#state = "held";
      if (answer === true) this.#renewedAt = time;
      else if (answer !== false) {
        for (const it of this.#users ?? [this]) {
          it.#emit({ type: "storeError", cause: answer.cause });
        }
      } else if (this.#state === "held") this.#lose("the store no longer holds it");
    });
  }

  #loseIfDue(time: number): void {
    this.#objects?.forEach((it) => it.#loseIfDue(time));
    if (this.#state === "over") return;
    const { leaseMs, maxHoldMs, tickMs } = this.terms;
    if (time - this.startedAt >= maxHoldMs) {
      this.#lose(`the resolver ran past maxHoldMs (${maxHoldMs})`);
    } else if (time - this.#renewedAt >= leaseMs - tickMs) {
      // Give up one tick early, so that the signal fires before a duplicate can take the lock.
      this.#lose("its lease was not renewed in time");
    }
  }

  /** A call that loses one of its locks keeps the other, which still stops some duplicates. */
  #lose(why: string): void {
    this.#state = "over";
    this.#isLost = true;
    const cause = new Error(`The lock was lost: ${why}.`);
    const unaware = [...(this.#users ?? [this])].filter((it) => !it.#loss);
    for (const it of unaware) {
      it.#loss = cause;
      it.#inContext(() => it.#controller?.abort(cause));
    }
    this.terms.store.giveBack(this.key, this.owner);
    this.terms.onOver(this);
    for (const it of unaware) it.#emit({ type: "lost", cause, durationMs: now() - it.startedAt });
  }

  #emit(event: EventDetails): void {
    this.#inContext(() => this.call?.emit(event));
  }

  #inContext(act: () => void): void {
    if (this.#context) this.#context.runInAsyncScope(act);
    else act();
  }
}
