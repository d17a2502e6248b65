import type { Timing } from "../model/types.js";
import { ACQUIRED, LOCKED, hasCode, isDenial } from "../stores/lock-store.js";
import type { AcquireResult, LockStore, NewRecord } from "../stores/lock-store.js";
import { Outage } from "../stores/outage.js";
import { andThen, ignore, type MaybePromise } from "../support/maybe-async.js";
import { describe, propertyOf } from "../support/messages.js";
import { warn } from "../warnings/warn.js";
import { Deadlines } from "./deadlines.js";
import { OwedReleases } from "./owed-releases.js";

export type Failure = { state: "failed"; cause: unknown };

/**
 * Wraps any store, so that each operation answers by its deadline and never throws. If an operation
 * fails and may have left a lock behind, that lock is freed later.
 */
export class CarefulStore {
  readonly owed: OwedReleases;
  readonly #leaseMs: number;
  readonly #deadlines: Deadlines;
  readonly #outage = new Outage();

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

  tryAcquire(key: string, owner: string, windowMs: number): MaybePromise<AcquireResult | Failure> {
    if (!this.owed.has(key)) return this.#tryAcquire(key, owner, windowMs);
    return andThen(this.#tryAcquire(key, owner, windowMs), (result) => {
      if (result.state !== "locked") return result;
      // We still owe a release for this key, so the lock may be a leftover of ours and not a
      // running call. Send that release, and ask again.
      return this.#deadlines.run<void, MaybePromise<AcquireResult | Failure>>({
        run: () => this.owed.payFor(key),
        onAnswer: () => this.#tryAcquire(key, owner, windowMs),
        onFailure: (cause) => this.fail(cause),
      }) as MaybePromise<AcquireResult | Failure>;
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
  release(key: string, owner: string, record?: NewRecord): MaybePromise<Failure | void> {
    return this.#deadlines.run<void, Failure | void>({
      run: () => this.store.release(key, owner, record),
      onAnswer: ignore,
      onFailure: (cause) => {
        this.giveBack(key, owner, record);
        return this.fail(cause);
      },
    });
  }

  /**
   * Frees a lock that the store may or may not hold. It does not wait, and retries in the
   * background.
   */
  giveBack(key: string, owner: string, record?: NewRecord): void {
    this.owed.add(key, owner, this.#leaseMs, record);
  }

  /** Makes a `Failure` of `cause`, and warns if it begins an outage. */
  fail(cause: unknown): Failure {
    if (this.#outage.begin()) warn("DEBOUNCE_W_STORE_FAILED", this.name, cause);
    return { state: "failed", cause };
  }

  #tryAcquire(key: string, owner: string, windowMs: number): MaybePromise<AcquireResult | Failure> {
    return this.#deadlines.run<AcquireResult, AcquireResult | Failure>({
      isAcquire: true,
      run: () => this.store.tryAcquire(key, owner, this.#leaseMs, windowMs),
      onAnswer: (answer) => {
        const result = readAnswer(answer);
        if (result) this.#outage.end();
        else this.giveBack(key, owner);
        return result ?? this.fail(badAnswer(answer));
      },
      onFailure: (cause) => {
        // An acquire that timed out can reach the store at any later time, even after a long
        // outage. So its release is retried with no time limit.
        if (hasCode(cause, "STORE_TIMEOUT")) this.owed.add(key, owner, Infinity);
        else if (!hasCode(cause, "STORE_REFUSED")) this.giveBack(key, owner);
        return this.fail(cause);
      },
      onLate: (answer) => isDenial(answer) || this.giveBack(key, owner),
    });
  }
}

/** The store's answer without any extra properties, or undefined if it is malformed. */
function readAnswer(answer: unknown): AcquireResult | undefined {
  const state = propertyOf(answer, "state");
  if (state === "acquired") return ACQUIRED;
  if (state === "locked") return LOCKED;
  const [value, ttlMs] = [propertyOf(answer, "value"), propertyOf(answer, "ttlMs")];
  const isRecord = state === "recorded" && typeof value === "string" && Number.isFinite(ttlMs);
  return isRecord ? { state, value, ttlMs: ttlMs as number } : undefined;
}

function badAnswer(result: unknown): Error {
  return new TypeError(
    `tryAcquire answered ${describe(result)}, not { state: "acquired" }, { state: "locked" } ` +
      `or { state: "recorded", value, ttlMs }`,
  );
}
