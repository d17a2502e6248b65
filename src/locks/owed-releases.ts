import type { LockRecord, LockStore } from "../stores/lock-store.js";
import { Timer, now } from "../support/clock.js";
import { ignore, type MaybePromise } from "../support/maybe-async.js";
import type { Deadlines } from "./deadlines.js";

interface Debt {
  key: string;
  owner: string;
  value: string | undefined;
  windowEndsAt: number;
  /** After this, the lock and the window have both run out by themselves. */
  lapsesAt: number;
}

const RETRY_EVERY_MS = 250;
const MAX_BYTES = 64 * 2 ** 20;
const BYTES_PER_DEBT = 1024;

/**
 * Releases that the store has not confirmed, retried until it does. Without them a failed release
 * would block the user for a lease, and a success during an outage would leave no record.
 */
export class OwedReleases {
  readonly #debts = new Map<string, Set<Debt>>();
  readonly #timer = new Timer(() => void this.#retry());
  #bytes = 0;

  constructor(
    private readonly store: LockStore,
    private readonly deadlines: Deadlines,
    private readonly leaseMs: number,
  ) {}

  get isFull(): boolean {
    return this.#bytes >= MAX_BYTES;
  }

  add(key: string, owner: string, lockLastsMs: number, record?: LockRecord): void {
    const windowEndsAt = now() + (record?.ttlMs ?? 0);
    const lapsesAt = Math.max(windowEndsAt, now() + lockLastsMs);
    const debt = { key, owner, value: record?.value, windowEndsAt, lapsesAt };
    // Past the limit a release gets this one try, and then the lease has to free its lock.
    if (!this.isFull) {
      this.#debts.set(key, (this.#debts.get(key) ?? new Set<Debt>()).add(debt));
      this.#bytes += sizeOf(debt);
      this.#timer.start(RETRY_EVERY_MS);
    }
    this.#pay(debt).catch(ignore);
  }

  has(key: string): boolean {
    return this.#debts.has(key);
  }

  /** The record that the store would hold for this key by now, had it been reachable. */
  recordFor(key: string): LockRecord | undefined {
    const debts = this.#debts.get(key);
    return debts && [...debts].map(recordOf).find(Boolean);
  }

  async payFor(key: string): Promise<void> {
    await Promise.all([...(this.#debts.get(key) ?? [])].map((debt) => this.#pay(debt)));
  }

  async #pay(debt: Debt): Promise<void> {
    const { key, owner } = debt;
    if (recordOf(debt)) {
      // The store drops a record that meets another lock, so it waits until that lock is gone.
      const { state } = await this.#inTime(() => this.store.tryAcquire(key, owner, this.leaseMs));
      if (state === "locked") return;
    }
    await this.#inTime(() => this.store.release(key, owner, recordOf(debt)));
    this.#forget(debt);
  }

  #inTime<T>(run: () => MaybePromise<T>): Promise<T> {
    const { deadlines } = this;
    return new Promise((onAnswer, onFailure) => void deadlines.run({ run, onAnswer, onFailure }));
  }

  #forget(debt: Debt): void {
    const debts = this.#debts.get(debt.key);
    if (debts?.delete(debt)) this.#bytes -= sizeOf(debt);
    if (debts?.size === 0) this.#debts.delete(debt.key);
  }

  async #retry(): Promise<void> {
    this.#timer.stop();
    const debts = [...this.#debts.values()].flatMap((ofKey) => [...ofKey]);
    const time = now();
    for (const debt of debts) if (debt.lapsesAt <= time) this.#forget(debt);
    // Debts that never lapse pile up for a silent shard, and must not hold up the urgent ones.
    await Promise.allSettled([
      this.#payAll(debts.filter(({ lapsesAt }) => lapsesAt > time && lapsesAt < Infinity)),
      this.#payAll(debts.filter(({ lapsesAt }) => lapsesAt === Infinity)),
    ]);
    if (this.#debts.size > 0) this.#timer.start(RETRY_EVERY_MS);
  }

  /** One debt tests the store first. It is picked at random, so that a bad key blocks no others. */
  async #payAll(debts: Debt[]): Promise<void> {
    const [probe] = debts.splice(Math.floor(Math.random() * debts.length), 1);
    if (probe) await this.#pay(probe);
    await Promise.allSettled(debts.map((debt) => this.#pay(debt)));
  }
}

function recordOf({ value, windowEndsAt }: Debt): LockRecord | undefined {
  const ttlMs = Math.ceil(windowEndsAt - now());
  return value !== undefined && ttlMs > 0 ? { value, ttlMs } : undefined;
}

function sizeOf(debt: Debt): number {
  return BYTES_PER_DEBT + (debt.value?.length ?? 0);
}
