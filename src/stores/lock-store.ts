import type { MaybePromise } from "../support/maybe-async.js";
import { propertyOf } from "../support/messages.js";

/** What a window keeps: an opaque string, and the whole milliseconds it has left. */
export interface LockRecord {
  /** Keep it exactly as it is. */
  value: string;
  /** How long the record is to last, or still lasts. */
  ttlMs: number;
}

/** What `tryAcquire` answers: the lock is taken, another owner has it, or the key holds a record. */
export type AcquireResult =
  { state: "acquired" } | { state: "locked" } | ({ state: "recorded" } & LockRecord);

/**
 * Where locks and records live. A key holds one owner's lock, one record, or nothing.
 * Each method must be atomic and safe to repeat, and must throw or reject if the store fails.
 */
export interface LockStore {
  /**
   * Takes the lock for `leaseMs` if the key is free or already locked by `owner`. `windowMs` is the
   * field's window: if it is 0, the call will leave no record. A store may ignore it, but a wrapper
   * around a built-in store should pass it on.
   */
  tryAcquire(
    key: string,
    owner: string,
    leaseMs: number,
    windowMs?: number,
  ): MaybePromise<AcquireResult>;
  /** Restarts the lease and answers true, only if `owner` still holds the lock. */
  extend(key: string, owner: string, leaseMs: number): MaybePromise<boolean>;
  /**
   * Frees `owner`'s lock. If there is a `record`, stores it in place of the lock, even if the lock
   * has expired and the key is free. Never touches another owner's lock or an existing record.
   */
  release(key: string, owner: string, record?: LockRecord): MaybePromise<void>;
}

export const ACQUIRED = Object.freeze({ state: "acquired" });
export const LOCKED = Object.freeze({ state: "locked" });

/**
 * How an operation failed, where the library can tell. "STORE_REFUSED" means that it was never
 * tried, so it took no lock. "STORE_TIMEOUT" means that it got no answer, and may still reach the
 * store.
 */
type FailureCode = "STORE_REFUSED" | "STORE_TIMEOUT";

export function storeFailure(code: FailureCode, message: string): Error {
  return Object.assign(new Error(message), { code });
}

export function hasCode(error: unknown, ...codes: FailureCode[]): boolean {
  return codes.includes(propertyOf(error, "code") as FailureCode);
}

/**
 * Whether an answer to `tryAcquire` proves that no lock was taken. A malformed one proves nothing.
 */
export function isDenial(answer: unknown): boolean {
  return ["locked", "recorded"].includes(propertyOf(answer, "state") as string);
}

const PROGRESS = Symbol.for("graphql-debounce-directive.hasMoved");
type Queued = { [PROGRESS]?: () => boolean };

/** For the promise of an operation that waits in a queue. `Deadlines` gives it more time while that moves. */
export function withProgress<T extends object>(answer: T, hasMoved: () => boolean): T {
  return Object.assign(answer, { [PROGRESS]: hasMoved });
}

export function hasMoved(answer: object): boolean {
  return (answer as Queued)[PROGRESS]?.() ?? false;
}

/** A longer record waits for its turn to be made, sent, fetched or read. */
export const LONGEST_SMALL_RECORD = 4096;

/** A record as the guard hands it to a store. */
export interface NewRecord extends LockRecord {
  /** What to store if there is no room for `value`. */
  readonly withoutResult?: (() => string) | undefined;
}

/** A class, so that a user's store sees only the two properties of a `LockRecord`. */
export class RecordWithResult implements NewRecord {
  readonly #withoutResult: () => string;

  constructor(
    readonly value: string,
    readonly ttlMs: number,
    withoutResult: () => string,
  ) {
    this.#withoutResult = withoutResult;
  }

  get withoutResult(): () => string {
    return this.#withoutResult;
  }
}
