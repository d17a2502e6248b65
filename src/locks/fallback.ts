import { now } from "../support/clock.js";
import { andThen, ignore, type MaybePromise } from "../support/maybe-async.js";
import { Lease, type Claim, type LeaseTerms } from "./lease.js";
import type { LockSource, Locks } from "./locks.js";

/**
 * Carries out `onStoreError: "local"`: when the store fails, a call gets a lock that only this
 * process knows of.
 *
 * That needs no second store. `Locks` already refuses a key that is held here or whose record is
 * still to be stored, and it stores that record when the store is back.
 */
export class Fallback implements LockSource {
  readonly #terms: LeaseTerms;

  constructor(private readonly locks: Locks) {
    const release: LeaseTerms["store"]["release"] = (key, owner, record) =>
      record && locks.store.giveBack(key, owner, record);
    const store = { extend: () => true, release, giveBack: ignore };
    this.#terms = { ...locks.terms, store };
  }

  claim(key: string, windowMs: number): MaybePromise<Claim> {
    const { locks } = this;
    return andThen(locks.claim(key, windowMs), (claim) => {
      const hasRoomForRecord = windowMs === 0 || !locks.store.owed.isFull;
      if (claim.state !== "failed" || !hasRoomForRecord) return claim;
      const newLease = () => new Lease(this.#terms, key, locks.newOwner(), now());
      return { ...claim, ...(locks.knownDenial(key) ?? locks.hold(newLease())) };
    });
  }

  readonly owedRecord: LockSource["owedRecord"] = (key) => this.locks.owedRecord(key);

  /** A waiter fails if the store does, since the call that it waits for may have succeeded. */
  readonly wait: LockSource["wait"] = (...args) => this.locks.wait(...args);
}
