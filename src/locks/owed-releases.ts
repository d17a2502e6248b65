import {
  hasCode,
  type AcquireResult,
  type LockRecord,
  type LockStore,
} from "../stores/lock-store.js";
import { Timer, after, now } from "../support/clock.js";
import { ignore, type MaybePromise } from "../support/maybe-async.js";
import { messageOf, warn } from "../support/messages.js";
import { unfinished } from "../support/unfinished.js";
import type { Deadlines } from "./deadlines.js";

export interface NewRecord extends LockRecord {
  /** What to store if the store will not take `value`. */
  withoutResult?: (() => string) | undefined;
}

interface Debt {
  key: string;
  owner: string;
  record: NewRecord | undefined;
  windowEndsAt: number;
  /** After this, the lock and the window have both run out by themselves. */
  lapsesAt: number;
  /** How often the store has granted the lock and then failed to take the result. */
  rejections: number;
  resendAt: number;
  payment?: Promise<void> | undefined;
}

const RETRY_EVERY_MS = 250;
const MAX_RESEND_PAUSE_MS = 8000;
const REJECTIONS_TO_GIVE_UP_RESULT = 2;
const MAX_BYTES = 64 * 2 ** 20;
const BYTES_PER_DEBT = 1024;

/**
 * Releases that the store has not confirmed, retried until it does. Without them a failed release
 * would block the user for a lease, and a success during an outage would leave no record.
 */
export class OwedReleases {
  readonly #debts = new Map<string, Set<Debt>>();
  readonly #timer = new Timer(() => void this.#retry());
  /** Keeps the process alive for one lease after the latest record became owed. */
  #lifeline: Timer | undefined;
  #records = 0;
  #bytes = 0;
  #hasWarned = false;

  constructor(
    private readonly store: LockStore,
    private readonly deadlines: Deadlines,
    private readonly leaseMs: number,
  ) {}

  get isFull(): boolean {
    return this.#bytes >= MAX_BYTES;
  }

  add(key: string, owner: string, lockLastsMs: number, record?: NewRecord): void {
    const windowEndsAt = now() + (record?.ttlMs ?? 0);
    const lapsesAt = Math.max(windowEndsAt, now() + lockLastsMs);
    const debt = { key, owner, record, windowEndsAt, lapsesAt, rejections: 0, resendAt: 0 };
    // Past the limit, a call that is already running still gets its window, without the result.
    if (this.isFull && record?.withoutResult) {
      debt.record = { ...record, value: record.withoutResult(), withoutResult: undefined };
    }
    const isSmall = debt.record && sizeOf(debt) < 2 * BYTES_PER_DEBT;
    // Any other release gets only this one try, and then the lease has to free its lock.
    if (this.#bytes < (isSmall ? 2 : 1) * MAX_BYTES) this.#remember(debt);
    this.#pay(debt).catch(ignore);
  }

  has(key: string): boolean {
    return this.#debts.has(key);
  }

  /** The record that the store would hold for this key by now, had it been reachable. */
  recordFor(key: string): LockRecord | undefined {
    const debts = this.#debts.get(key);
    return debts && [...debts].map((debt) => recordOf(debt)).find(Boolean);
  }

  async payFor(key: string): Promise<void> {
    await Promise.all([...(this.#debts.get(key) ?? [])].map((debt) => this.#pay(debt)));
  }

  #remember(debt: Debt): void {
    this.#debts.set(debt.key, (this.#debts.get(debt.key) ?? new Set<Debt>()).add(debt));
    this.#bytes += sizeOf(debt);
    this.#timer.start(RETRY_EVERY_MS);
    unfinished.begin();
    if (!debt.record) return;
    this.#records++;
    this.#lifeline?.stop();
    this.#lifeline = after(this.leaseMs, ignore);
  }

  #forget(debt: Debt): void {
    const debts = this.#debts.get(debt.key);
    if (!debts?.delete(debt)) return;
    if (debts.size === 0) this.#debts.delete(debt.key);
    this.#bytes -= sizeOf(debt);
    if (debt.record && --this.#records === 0) this.#lifeline?.stop();
    unfinished.end();
  }

  async #retry(): Promise<void> {
    this.#timer.stop();
    const debts = [...this.#debts.values()].flatMap((ofKey) => [...ofKey]);
    const time = now();
    for (const debt of debts) if (debt.lapsesAt <= time) this.#forget(debt);
    // Give-backs that never lapse pile up for a silent shard, and must not hold up the urgent debts.
    const canWait = (debt: Debt) => debt.lapsesAt === Infinity && !recordOf(debt);
    await Promise.allSettled([
      this.#payAll(debts.filter((debt) => debt.lapsesAt > time && !canWait(debt))),
      this.#payAll(debts.filter(canWait)),
    ]);
    if (this.#debts.size > 0) this.#timer.start(RETRY_EVERY_MS);
  }

  /** One debt tests the store first. It is picked at random, so that a bad key blocks no others. */
  async #payAll(debts: Debt[]): Promise<void> {
    const [probe] = debts.splice(Math.floor(Math.random() * debts.length), 1);
    if (probe) await this.#pay(probe);
    await Promise.allSettled(debts.map((debt) => this.#pay(debt)));
  }

  /** Rejects if the store fails. A debt that is being paid is not sent a second time. */
  #pay(debt: Debt): Promise<void> {
    return (debt.payment ??= (recordOf(debt) ? this.#leaveRecord(debt) : this.#release(debt))
      .then((isDone) => void (isDone && this.#forget(debt)))
      .finally(() => (debt.payment = undefined)));
  }

  /** Taking the lock first keeps duplicates out meanwhile, and shows that the store is working. */
  async #leaveRecord(debt: Debt): Promise<boolean> {
    const { state } = await this.#retake(debt);
    // The store would drop a record that meets another call's lock, and that call may yet fail.
    if (state !== "acquired") return state === "recorded";
    if (now() < debt.resendAt) return false;
    try {
      return await this.#release(debt);
    } catch (cause) {
      const withoutResult = debt.record?.withoutResult;
      if (!withoutResult) throw cause;
      const pauseMs = Math.min(RETRY_EVERY_MS * 2 ** ++debt.rejections, MAX_RESEND_PAUSE_MS);
      debt.resendAt = now() + pauseMs;
      if (debt.rejections < REJECTIONS_TO_GIVE_UP_RESULT) return false;
      await this.#release(debt, withoutResult());
      this.#warnOfRejection(cause);
      return true;
    }
  }

  async #retake(debt: Debt): Promise<AcquireResult> {
    try {
      const result = await this.#inTime(() =>
        this.store.tryAcquire(debt.key, debt.owner, this.leaseMs),
      );
      if (result.state === "acquired") {
        debt.lapsesAt = Math.max(debt.lapsesAt, now() + this.leaseMs);
      }
      return result;
    } catch (cause) {
      // It can still land after the window, and must be given back even then.
      if (hasCode(cause, "STORE_TIMEOUT")) debt.lapsesAt = Infinity;
      throw cause;
    }
  }

  async #release(debt: Debt, value?: string): Promise<true> {
    await this.#inTime(() => this.store.release(debt.key, debt.owner, recordOf(debt, value)));
    return true;
  }

  #inTime<T>(run: () => MaybePromise<T>): Promise<T> {
    return new Promise((onAnswer, onFailure) => {
      void this.deadlines.run({ run, onAnswer, onFailure, isBackground: true });
    });
  }

  #warnOfRejection(cause: unknown): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    warn(
      `The lock store would not take a result (${messageOf(cause)}), so its duplicates are refused ` +
        `instead of replayed. A codec can make results smaller.`,
    );
  }
}

function recordOf({ record, windowEndsAt }: Debt, value = record?.value): LockRecord | undefined {
  const ttlMs = Math.ceil(windowEndsAt - now());
  return value !== undefined && ttlMs > 0 ? { value, ttlMs } : undefined;
}

function sizeOf(debt: Debt): number {
  return BYTES_PER_DEBT + (debt.record?.value.length ?? 0);
}
