import {
  hasCode,
  isDenial,
  type LockRecord,
  type LockStore,
  type NewRecord,
} from "../stores/lock-store.js";
import { now } from "../support/clock.js";
import type { MaybePromise } from "../support/maybe-async.js";
import type { Deadlines } from "./deadlines.js";

/**
 * What a debt needs from `OwedReleases`, which keeps it: the store to pay, and two ways to report.
 */
export interface Creditor {
  store: LockStore;
  deadlines: Deadlines;
  leaseMs: number;
  /**
   * Puts a debt on the list of those to retry, unless it is there already or the list is full.
   *
   * A debt calls this whenever its own `tryAcquire` may have taken the lock. The store's answer can
   * come late, when the debt has been paid or has lapsed and is off the list. Nobody would then
   * free that lock.
   */
  remember(debt: Debt): void;
  onResultRejected(cause: unknown): void;
}

const FIRST_RESEND_PAUSE_MS = 500;
const MAX_RESEND_PAUSE_MS = 8000;
const REJECTIONS_TO_GIVE_UP_RESULT = 2;

/**
 * One release that the store has not confirmed, with the record that it is to leave, if any. To pay
 * the debt is to get that release through.
 */
export class Debt {
  /** After this time the lock and the window have both run out, so nothing is left to pay. */
  lapsesAt: number;
  readonly #windowEndsAt: number;
  /** How often the store has granted the lock and then failed to take the result. */
  #rejections = 0;
  #resendAt = 0;
  /**
   * True if an acquire may have taken the lock since the latest operation was sent. The debt is
   * then not paid, even if that operation succeeded.
   */
  #mayHoldLock = false;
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

  /**
   * Tries to pay, and answers whether that is done. Rejects if the store fails. Callers share an
   * attempt that is under way.
   */
  pay(): Promise<boolean> {
    this.#payment ??= (this.recordLeft() ? this.#leaveRecord() : this.#release())
      .then((isPaid) => isPaid && !this.#mayHoldLock)
      .finally(() => (this.#payment = undefined));
    return this.#payment;
  }

  /**
   * Takes the lock, then releases it with the record. The lock keeps duplicates out meanwhile.
   * Getting it also shows that the store works, so a release that then fails is blamed on the
   * result.
   */
  async #leaveRecord(): Promise<boolean> {
    const state = await this.#takeLock();
    // If the key has a record already, nothing is left to do. If another call has the lock, try
    // again later: the store would drop our record now, and that call may yet fail.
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
    const acquire = () => store.tryAcquire(this.key, this.owner, leaseMs);
    const onAnswer = (answer: unknown) => isDenial(answer) || this.#oweLock(leaseMs);
    try {
      const answer = await this.#inTime(acquire, onAnswer);
      onAnswer(answer);
      return answer.state;
    } catch (cause) {
      // An acquire that timed out can still take the lock after the window, and must be freed even
      // then.
      if (hasCode(cause, "STORE_TIMEOUT")) this.#oweLock(Infinity);
      else if (!hasCode(cause, "STORE_REFUSED")) this.#oweLock(leaseMs);
      throw cause;
    }
  }

  /**
   * Notes that our acquire may hold the lock, which this debt must then free. A separate release
   * could free it before the record is stored, and let a duplicate in.
   */
  #oweLock(lastsMs: number): void {
    this.#mayHoldLock = true;
    this.lapsesAt = Math.max(this.lapsesAt, now() + lastsMs);
    this.creditor.remember(this);
  }

  async #release(value?: string): Promise<true> {
    const record = this.recordLeft(value);
    await this.#inTime(() => this.creditor.store.release(this.key, this.owner, record));
    return true;
  }

  #inTime<T>(run: () => MaybePromise<T>, onLate?: (answer: unknown) => void): Promise<T> {
    this.#mayHoldLock = false;
    return new Promise((onAnswer, onFailure) => {
      void this.creditor.deadlines.run({ run, onAnswer, onFailure, onLate, isBackground: true });
    });
  }
}
