import { andThen, attempt, ignore } from "../support/maybe-async.js";
import type { MaybePromise } from "../support/maybe-async.js";
import { describe, messageOf, warn } from "../support/messages.js";
import { isFailure } from "../stores/lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "../stores/lock-store.js";
import { Deadlines } from "./deadlines.js";
import { OwedReleases } from "./owed-releases.js";
import type { Timing } from "../model/types.js";

const QUIET_MS_BETWEEN_OUTAGES = 1000;

/** Any store, made to answer in time and to leave no stray lock behind when it fails. */
export class CarefulStore {
  readonly #store: LockStore;
  readonly #name: string;
  readonly #leaseMs: number;
  readonly #deadlines: Deadlines;
  readonly #owed: OwedReleases;
  #failedAt = -Infinity;
  #hasRecovered = true;

  constructor(store: LockStore, name: string, { leaseMs, storeTimeoutMs }: Timing) {
    this.#store = store;
    this.#name = name;
    this.#leaseMs = leaseMs;
    this.#deadlines = new Deadlines(storeTimeoutMs);
    this.#owed = new OwedReleases((key, owner, record) => this.#release(key, owner, record));
  }

  tryAcquire(key: string, owner: string): MaybePromise<AcquireResult> {
    if (!this.#owed.has(key)) return this.#tryAcquire(key, owner);
    const record = this.#owed.recordFor(key);
    if (record) return { state: "recorded", ...record };
    return andThen(this.#tryAcquire(key, owner), (result) => {
      if (result.state !== "locked") return result;
      // The lock may be our own leftover, which must not pass for a running call.
      return this.#owed.payFor(key).then(() => this.#tryAcquire(key, owner));
    });
  }

  extend(key: string, owner: string): MaybePromise<boolean> {
    return attempt(
      () => this.#deadlines.run(() => this.#store.extend(key, owner, this.#leaseMs)),
      (isHeld) => isHeld,
      (cause) => this.fail(cause),
    );
  }

  /** If this fails, the release is still made once the store is back. */
  release(key: string, owner: string, record?: LockRecord): MaybePromise<void> {
    return attempt(
      () => this.#release(key, owner, record),
      ignore,
      (cause) => {
        this.#owed.add(key, owner, this.#leaseMs, record);
        this.fail(cause);
      },
    );
  }

  /** Releases a lock that the store may or may not hold, without waiting. */
  giveBack(key: string, owner: string): void {
    this.#owed.add(key, owner, this.#leaseMs);
  }

  #release(key: string, owner: string, record?: LockRecord): MaybePromise<void> {
    return this.#deadlines.run(() => this.#store.release(key, owner, record));
  }

  #tryAcquire(key: string, owner: string): MaybePromise<AcquireResult> {
    return attempt(
      () =>
        this.#deadlines.admit(
          () => this.#store.tryAcquire(key, owner, this.#leaseMs),
          (late) => late?.state === "acquired" && this.giveBack(key, owner),
        ),
      (result) => {
        if (!isAcquireResult(result)) this.fail(badAnswer(result));
        this.#hasRecovered = true;
        return result;
      },
      (cause) => {
        // An acquire that timed out can land at any later time, even after a long outage.
        if (isFailure(cause, "STORE_TIMEOUT")) this.#owed.add(key, owner, Infinity);
        else if (!isFailure(cause, "STORE_REFUSED")) this.giveBack(key, owner);
        return this.fail(cause);
      },
    );
  }

  /** Throws `cause`, after telling the operator if it begins an outage. */
  fail(cause: unknown): never {
    const now = performance.now();
    // A store that fails for only some keys is one outage too, so a new one needs a pause before it.
    if (this.#hasRecovered && now - this.#failedAt > QUIET_MS_BETWEEN_OUTAGES) {
      warn(
        `The ${this.#name} lock store failed (${messageOf(cause)}). Until it is back, guarded calls ` +
          `follow onStoreError: "reject" (the default), "local" or "allow". Check the store and its ` +
          `address (the redis option or REDIS_URL), or, to work without Redis, pass ` +
          `stores: { REDIS: new LocalLockStore() }.`,
      );
    }
    this.#failedAt = now;
    this.#hasRecovered = false;
    throw cause;
  }
}

function isAcquireResult(result: AcquireResult | undefined): boolean {
  if (result?.state !== "recorded") {
    return result?.state === "acquired" || result?.state === "locked";
  }
  return typeof result.value === "string" && Number.isFinite(result.ttlMs);
}

function badAnswer(result: unknown): Error {
  return new TypeError(
    `tryAcquire answered ${describe(result)}, not { state: "acquired" }, { state: "locked" } ` +
      `or { state: "recorded", value, ttlMs }`,
  );
}
