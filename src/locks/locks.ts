import { randomBytes } from "node:crypto";
import type { Timing } from "../model/types.js";
import type { AcquireResult, LockStore } from "../stores/lock-store.js";
import { BusyMap } from "../support/busy-map.js";
import { Timer, now } from "../support/clock.js";
import { isThenable, type MaybePromise } from "../support/maybe-async.js";
import { processWide } from "../support/process-wide.js";
import { CarefulStore, type Failure } from "./careful-store.js";
import { Lease, type Claim, type LeaseTerms, type Denial } from "./lease.js";
import { Waiters } from "./waiters.js";

/** All that a call needs to get its lock. */
export type LockSource = Pick<Locks, "claim" | "wait" | "owedRecord">;

const MAX_TICK_MS = 250;

/**
 * What this process knows of one store: which locks it holds, which it is asking for, and which
 * calls wait for them.
 */
export class Locks {
  readonly store: CarefulStore;
  readonly terms: LeaseTerms;
  readonly held: BusyMap<string, Lease>;
  readonly waiters: Waiters;
  readonly #asking = new BusyMap<string, Promise<Claim>>();
  readonly #timer = new Timer(() => this.#onTick());
  #ownerPrefix: string | undefined;
  #ownerCount = 0;

  /**
   * `sibling` is the `Locks` of a schema that uses the same store with another name or timing. The
   * two share their held locks, waiters and owed releases.
   */
  constructor(store: LockStore, name: string, timing: Timing, sibling?: Locks) {
    this.store = new CarefulStore(store, name, timing, sibling?.store.owed);
    this.held = sibling?.held ?? new BusyMap();
    this.waiters = sibling?.waiters ?? new Waiters();
    this.terms = {
      ...timing,
      store: this.store,
      tickMs: Math.min(MAX_TICK_MS, timing.leaseMs / 10, timing.maxHoldMs / 10),
      onOver: (lease, record) => {
        this.held.delete(lease.key);
        this.waiters.wake(lease, record);
      },
    };
  }

  /** Takes the lock, or says what is in the way. */
  claim(key: string, windowMs: number): MaybePromise<Claim> {
    const earlier = this.#asking.get(key);
    if (!earlier) return this.knownDenial(key) ?? this.#ask(key, windowMs, 1);
    // Another call is already asking for this key, so share its answer. The exception is "locked":
    // that lock may have been freed before this call began, so ask again.
    return earlier.then((claim) =>
      claim.state === "locked" ? this.#askOrJoin(key, windowMs) : forOthers(claim),
    );
  }

  wait(key: string, windowMs: number, waitMs: number): Promise<Denial | Failure> {
    return this.waiters.wait(key, waitMs, () => this.claim(key, windowMs));
  }

  /** What is in the way of a key, as far as this process knows without asking the store. */
  knownDenial(key: string): Denial | undefined {
    const holder = this.held.get(key);
    return holder ? { state: "locked", holder } : this.owedRecord(key);
  }

  /** The record of a success in this process that the store has yet to take. */
  owedRecord(key: string): Denial | undefined {
    const record = this.store.owed.recordFor(key);
    return record && { state: "recorded", ...record };
  }

  hold(lease: Lease): Claim {
    this.held.set(lease.key, lease);
    this.#timer.start(this.terms.tickMs);
    return { state: "acquired", lease };
  }

  newOwner(): string {
    // Made on first use, so that processes restored from one snapshot do not share it.
    this.#ownerPrefix ??= randomBytes(12).toString("base64url");
    return this.#ownerPrefix + (this.#ownerCount++).toString(36);
  }

  /**
   * Asks the store, unless another call is already asking for this key. Then it shares that answer.
   */
  #askOrJoin(key: string, windowMs: number): MaybePromise<Claim> {
    return (
      this.knownDenial(key) ?? this.#asking.get(key)?.then(forOthers) ?? this.#ask(key, windowMs, 1)
    );
  }

  #ask(key: string, windowMs: number, retries: number): MaybePromise<Claim> {
    const { leaseMs } = this.terms;
    const owner = this.newOwner();
    const askedAt = now();
    const answer = this.store.tryAcquire(key, owner, windowMs);
    if (!isThenable(answer)) return this.#accept(answer, key, owner, askedAt);
    const claim = Promise.resolve(answer).then((result) => {
      this.#asking.delete(key);
      const isStale = result.state === "acquired" && now() - askedAt >= leaseMs / 2;
      if (!isStale) return this.#accept(result, key, owner, askedAt);
      // The answer took so long that the lease may run out before it can be renewed, or already
      // has.
      this.store.giveBack(key, owner);
      if (retries > 0) return this.#ask(key, windowMs, retries - 1);
      return this.store.fail(new Error(`its answers take more than half of leaseMs (${leaseMs})`));
    });
    this.#asking.set(key, claim);
    return claim;
  }

  #accept(result: AcquireResult | Failure, key: string, owner: string, askedAt: number): Claim {
    if (result.state !== "acquired") return result;
    // While we waited for the store, another call in this process may have begun to run without it,
    // or may have succeeded with a record that is not stored yet.
    const denial = this.knownDenial(key);
    if (denial) this.store.giveBack(key, owner);
    return denial ?? this.hold(new Lease(this.terms, key, owner, askedAt));
  }

  #onTick(): void {
    const time = now();
    for (const [, lease] of this.held.entries()) lease.check(time);
    if (this.held.size === 0) this.#timer.stop();
  }
}

/**
 * The answer for calls that shared another call's question. If that call won the lock, they did
 * not.
 */
function forOthers(claim: Claim): Claim {
  return claim.state === "acquired" ? { state: "locked", holder: claim.lease } : claim;
}

/**
 * Schemas with the same store, name and timing share one `Locks`. So a rebuilt schema knows of the
 * locks and the owed releases of the one before it.
 */
export function locksFor(store: LockStore, name: string, timing: Timing): Locks {
  const byStore = processWide("locks", () => new WeakMap<LockStore, Map<string, Locks>>());
  const byTerms = byStore.get(store) ?? new Map<string, Locks>();
  const terms = [name, timing.leaseMs, timing.maxHoldMs, timing.storeTimeoutMs].join();
  const locks = byTerms.get(terms) ?? new Locks(store, name, timing, [...byTerms.values()][0]);
  byStore.set(store, byTerms.set(terms, locks));
  return locks;
}
