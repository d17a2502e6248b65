import type { Timing } from "../model/types.js";
import { hasCode } from "../stores/lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "../stores/lock-store.js";
import { now } from "../support/clock.js";
import { andThen, ignore, type MaybePromise } from "../support/maybe-async.js";
import { describe, messageOf, warn } from "../support/messages.js";
import { Deadlines } from "./deadlines.js";
import { OwedReleases } from "./owed-releases.js";

export type Failure = { state: "failed"; cause: unknown };

const QUIET_MS_BETWEEN_OUTAGES = 1000;

/** Any store, made to answer in time, never to throw, and to leave no stray lock when it fails. */
export class CarefulStore {
  readonly owed: OwedReleases;
  readonly #leaseMs: number;
  readonly #deadlines: Deadlines;
  #failedAt = -Infinity;
  #hasRecovered = true;

  constructor(
    private readonly store: LockStore,
    private readonly name: string,
    { leaseMs, storeTimeoutMs }: Timing,
    owed?: OwedReleases,
  ) {
    this.#leaseMs = leaseMs;
    this.#deadlines = new Deadlines(storeTimeoutMs);
    this.owed = owed ?? new OwedReleases(store, this.#deadlines, leaseMs);
  }

  tryAcquire(key: string, owner: string): MaybePromise<AcquireResult | Failure> {
    if (!this.owed.has(key)) return this.#tryAcquire(key, owner);
    return andThen(this.#tryAcquire(key, owner), (result) => {
      if (result.state !== "locked") return result;
      // The lock may be our own leftover, which must not pass for a running call.
      const askAgain = () => this.#tryAcquire(key, owner);
      return this.owed.payFor(key).then(askAgain, (cause) => this.fail(cause));
    });
  }

  extend(key: string, owner: string): MaybePromise<boolean | Failure> {
    return this.#deadlines.run<boolean, boolean | Failure>({
      run: () => this.store.extend(key, owner, this.#leaseMs),
      onAnswer: Boolean,
      onFailure: (cause) => this.fail(cause),
    });
  }

  /** If this fails, the release is still made once the store is back. */
  release(key: string, owner: string, record?: LockRecord): MaybePromise<Failure | void> {
    return this.#deadlines.run<void, Failure | void>({
      run: () => this.store.release(key, owner, record),
      onAnswer: ignore,
      onFailure: (cause) => {
        this.giveBack(key, owner, record);
        return this.fail(cause);
      },
    });
  }

  /** Releases a lock that the store may or may not hold, without waiting. */
  giveBack(key: string, owner: string, record?: LockRecord): void {
    this.owed.add(key, owner, this.#leaseMs, record);
  }

  /** Tells the operator if this failure begins an outage. */
  fail(cause: unknown): Failure {
    // A store that fails for some keys and serves others is one outage, not one per failure.
    if (this.#hasRecovered && now() - this.#failedAt > QUIET_MS_BETWEEN_OUTAGES) {
      warn(
        `The ${this.name} lock store failed (${messageOf(cause)}). Until it is back, guarded calls ` +
          `follow onStoreError: "reject" (the default), "local" or "allow". Check the store and its ` +
          `address (the redis option or REDIS_URL), or, to work without Redis, pass ` +
          `stores: { REDIS: new LocalLockStore() }.`,
      );
    }
    this.#failedAt = now();
    this.#hasRecovered = false;
    return { state: "failed", cause };
  }

  #tryAcquire(key: string, owner: string): MaybePromise<AcquireResult | Failure> {
    return this.#deadlines.run<AcquireResult, AcquireResult | Failure>({
      run: () => this.store.tryAcquire(key, owner, this.#leaseMs),
      onAnswer: (result) => {
        if (!isAcquireResult(result)) return this.fail(badAnswer(result));
        this.#hasRecovered = true;
        return result;
      },
      onFailure: (cause) => {
        // An acquire that timed out can land at any later time, even after a long outage.
        if (hasCode(cause, "STORE_TIMEOUT")) this.owed.add(key, owner, Infinity);
        else if (!hasCode(cause, "STORE_REFUSED")) this.giveBack(key, owner);
        return this.fail(cause);
      },
      onLate: (result) => result?.state === "acquired" && this.giveBack(key, owner),
    });
  }
}

function isAcquireResult(result: AcquireResult | undefined): boolean {
  return result?.state === "recorded"
    ? typeof result.value === "string" && Number.isFinite(result.ttlMs)
    : result?.state === "acquired" || result?.state === "locked";
}

function badAnswer(result: unknown): Error {
  return new TypeError(
    `tryAcquire answered ${describe(result)}, not { state: "acquired" }, { state: "locked" } ` +
      `or { state: "recorded", value, ttlMs }`,
  );
}
