import { randomBytes } from "node:crypto";
import { BusyMap } from "../support/busy-map.js";
import { andThen, isThenable } from "../support/maybe-async.js";
import type { MaybePromise } from "../support/maybe-async.js";
import { LOCKED } from "../stores/lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "../stores/lock-store.js";
import { CarefulStore } from "./careful-store.js";
import { Lease } from "./lease.js";
import type { LeaseTerms } from "./lease.js";
import type { Timing } from "../model/types.js";
import { Waiters } from "./waiters.js";

export type Refusal = Exclude<AcquireResult, { state: "acquired" }>;
export type Claim = { state: "acquired"; lease: Lease } | Refusal;

const MAX_TICK_MS = 250;

/** This process's side of one store: the locks it holds or is asking for, and who waits for them. */
export class Locks {
  readonly waiters = new Waiters(this);
  readonly #terms: LeaseTerms;
  readonly #held = new BusyMap<string, Lease>();
  readonly #asking = new BusyMap<string, Promise<Claim>>();
  #timer: NodeJS.Timeout | undefined;
  #ownerPrefix: string | undefined;
  #ownerCount = 0;

  constructor(store: LockStore, name: string, timing: Timing) {
    this.#terms = {
      ...timing,
      store: new CarefulStore(store, name, timing),
      tickMs: Math.min(MAX_TICK_MS, timing.leaseMs / 10, timing.maxHoldMs / 10),
      onOver: (lease, record) => this.#onOver(lease, record),
    };
  }

  isHeldHere(key: string): boolean {
    return this.#held.get(key) !== undefined;
  }

  /** Takes the lock or says what is in the way. Throws or rejects if the store fails. */
  claim(key: string, hasWaited = false): MaybePromise<Claim> {
    if (this.isHeldHere(key)) return LOCKED;
    const earlier = this.#asking.get(key);
    if (earlier) {
      return earlier.then((claim) => {
        if (claim.state === "acquired") return LOCKED;
        // That answer may predate this call, and the lock may have been released in between.
        return claim.state === "locked" && !hasWaited ? this.claim(key, true) : claim;
      });
    }
    const claim = this.#ask(key, false);
    if (!isThenable(claim)) return claim;
    const asking = Promise.resolve(claim);
    const forget = () => this.#asking.delete(key);
    this.#asking.set(key, asking);
    asking.then(forget, forget);
    return asking;
  }

  #ask(key: string, isSecondTry: boolean): MaybePromise<Claim> {
    // Made on first use, so that processes restored from one snapshot do not share it.
    this.#ownerPrefix ??= randomBytes(12).toString("base64url");
    const owner = this.#ownerPrefix + (this.#ownerCount++).toString(36);
    const { store, leaseMs } = this.#terms;
    const askedAt = performance.now();
    const answer = store.tryAcquire(key, owner);
    return andThen(answer, (result) => {
      if (result.state !== "acquired") return result;
      const isFresh = !isThenable(answer) || performance.now() - askedAt < leaseMs / 2;
      if (isFresh) return { state: "acquired", lease: this.#hold(key, owner, askedAt) };
      // The answer was so long in coming that the lock may be somebody else's by now.
      store.giveBack(key, owner);
      if (!isSecondTry) return this.#ask(key, true);
      return store.fail(new Error(`its answers take more than half of leaseMs (${leaseMs})`));
    });
  }

  #hold(key: string, owner: string, askedAt: number): Lease {
    const lease = new Lease(this.#terms, key, owner, askedAt);
    this.#held.set(key, lease);
    this.#timer ??= setInterval(() => this.#onTick(), this.#terms.tickMs).unref();
    return lease;
  }

  #onTick(): void {
    const now = performance.now();
    for (const [, lease] of this.#held.entries()) lease.check(now);
    if (this.#held.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #onOver(lease: Lease, record?: LockRecord): void {
    this.#held.delete(lease.key);
    this.waiters.wake(lease.key, record);
  }
}

const shared = new WeakMap<LockStore, Map<string, Locks>>();

/** Schemas that use one store on the same terms share its `Locks`, so a rebuilt one loses nothing. */
export function locksFor(store: LockStore, name: string, timing: Timing): Locks {
  const byTerms = shared.get(store) ?? new Map<string, Locks>();
  const terms = [name, timing.leaseMs, timing.maxHoldMs, timing.storeTimeoutMs].join();
  const locks = byTerms.get(terms) ?? new Locks(store, name, timing);
  shared.set(store, byTerms.set(terms, locks));
  return locks;
}
