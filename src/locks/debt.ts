import { hasCode, type LockRecord, type LockStore } from "../stores/lock-store.js";
import { now } from "../support/clock.js";
import type { MaybePromise } from "../support/maybe-async.js";
import type { Deadlines } from "./deadlines.js";

export interface NewRecord extends LockRecord {
  /** What to store if the store will not take `value`. */
  withoutResult?: (() => string) | undefined;
}

/** The store that a release is owed to. */
export interface Creditor {
  store: LockStore;
  deadlines: Deadlines;
  leaseMs: number;
  onResultRejected(cause: unknown): void;
}

const FIRST_RESEND_PAUSE_MS = 500;
const MAX_RESEND_PAUSE_MS = 8000;
const REJECTIONS_TO_GIVE_UP_RESULT = 2;

/** One release that the store has not confirmed. */
export class Debt {
  /** After this, the lock and the window have both run out by themselves. */
  lapsesAt: number;
  readonly #windowEndsAt: number;
  /** How often the store has granted the lock and then failed to take the result. */
  #rejections = 0;
  #resendAt = 0;
  #payment: Promise<boolean> | undefined;

  constructor(
    private readonly creditor: Creditor,
    readonly key: string,
    private readonly owner: string,
    lockLastsMs: number,
    readonly record: NewRecord | undefined,
  ) {
    this.#windowEndsAt = now() + (record?.ttlMs ?? 0);
    this.lapsesAt = Math.max(this.#windowEndsAt, now() + lockLastsMs);
  }

  /** The record with the rest of its window, if any is left. */
  recordLeft(value = this.record?.value): LockRecord | undefined {
    const ttlMs = Math.ceil(this.#windowEndsAt - now());
    return value !== undefined && ttlMs > 0 ? { value, ttlMs } : undefined;
  }

  /** Answers whether it is paid, or rejects if the store fails. One attempt runs at a time. */
  pay(): Promise<boolean> {
    this.#payment ??= (this.recordLeft() ? this.#leaveRecord() : this.#release()).finally(() => {
      this.#payment = undefined;
    });
    return this.#payment;
  }

  /** Taking the lock first keeps duplicates out meanwhile, and shows that the store is working. */
  async #leaveRecord(): Promise<boolean> {
    const state = await this.#takeLock();
    // The store would drop a record that meets another call's lock, and that call may yet fail.
    if (state !== "acquired") return state === "recorded";
    if (now() < this.#resendAt) return false;
    try {
      return await this.#release();
    } catch (cause) {
      const withoutResult = this.record?.withoutResult;
      if (!withoutResult) throw cause;
      const pauseMs = FIRST_RESEND_PAUSE_MS * 2 ** this.#rejections++;
      this.#resendAt = now() + Math.min(pauseMs, MAX_RESEND_PAUSE_MS);
      if (this.#rejections < REJECTIONS_TO_GIVE_UP_RESULT) return false;
      await this.#release(withoutResult());
      this.creditor.onResultRejected(cause);
      return true;
    }
  }

  async #takeLock(): Promise<string> {
    const { store, leaseMs } = this.creditor;
    try {
      const { state } = await this.#inTime(() => store.tryAcquire(this.key, this.owner, leaseMs));
      if (state === "acquired") this.lapsesAt = Math.max(this.lapsesAt, now() + leaseMs);
      return state;
    } catch (cause) {
      // It can still land after the window, and must be given back even then.
      if (hasCode(cause, "STORE_TIMEOUT")) this.lapsesAt = Infinity;
      throw cause;
    }
  }

  async #release(value?: string): Promise<true> {
    const record = this.recordLeft(value);
    await this.#inTime(() => this.creditor.store.release(this.key, this.owner, record));
    return true;
  }

  #inTime<T>(run: () => MaybePromise<T>): Promise<T> {
    return new Promise((onAnswer, onFailure) => {
      void this.creditor.deadlines.run({ run, onAnswer, onFailure, isBackground: true });
    });
  }
}
