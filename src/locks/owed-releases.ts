import { andThen, attempt, ignore } from "../support/maybe-async.js";
import type { MaybePromise } from "../support/maybe-async.js";
import type { LockRecord } from "../stores/lock-store.js";

type Release = (key: string, owner: string, record?: LockRecord) => MaybePromise<void>;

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
  readonly #release: Release;
  readonly #debts = new Map<string, Set<Debt>>();
  #bytes = 0;
  #isRetrying = false;

  constructor(release: Release) {
    this.#release = release;
  }

  add(key: string, owner: string, lockLastsMs: number, record?: LockRecord): void {
    const now = performance.now();
    const windowEndsAt = now + (record?.ttlMs ?? 0);
    const lapsesAt = Math.max(windowEndsAt, now + lockLastsMs);
    const debt = { key, owner, value: record?.value, windowEndsAt, lapsesAt };
    // Past the limit a release gets this one try, and then the lease has to free its lock.
    if (this.#bytes < MAX_BYTES) {
      this.#debts.set(key, (this.#debts.get(key) ?? new Set<Debt>()).add(debt));
      this.#bytes += sizeOf(debt);
      this.#scheduleRetry();
    }
    void attempt(() => this.#pay(debt), ignore, ignore);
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
    await Promise.all([...(this.#debts.get(key) ?? [])].map(async (debt) => this.#pay(debt)));
  }

  #pay(debt: Debt): MaybePromise<void> {
    return andThen(this.#release(debt.key, debt.owner, recordOf(debt)), () => this.#forget(debt));
  }

  #forget(debt: Debt): void {
    const debts = this.#debts.get(debt.key);
    if (debts?.delete(debt)) this.#bytes -= sizeOf(debt);
    if (debts?.size === 0) this.#debts.delete(debt.key);
  }

  #scheduleRetry(): void {
    if (this.#isRetrying) return;
    this.#isRetrying = true;
    setTimeout(() => void this.#retry(), RETRY_EVERY_MS).unref();
  }

  async #retry(): Promise<void> {
    const now = performance.now();
    const debts = [...this.#debts.values()].flatMap((ofKey) => [...ofKey]);
    for (const debt of debts) if (debt.lapsesAt <= now) this.#forget(debt);
    // Those that never lapse pile up for a silent shard, and must not hold up the urgent ones.
    await Promise.allSettled([
      this.#payAll(debts.filter(({ lapsesAt }) => lapsesAt > now && lapsesAt < Infinity)),
      this.#payAll(debts.filter(({ lapsesAt }) => lapsesAt === Infinity)),
    ]);
    this.#isRetrying = false;
    if (this.#debts.size > 0) this.#scheduleRetry();
  }

  /** One release tests the store first. It is picked at random so that a bad key cannot block the rest. */
  async #payAll(debts: Debt[]): Promise<void> {
    const [probe] = debts.splice(Math.floor(Math.random() * debts.length), 1);
    if (probe) await this.#pay(probe);
    await Promise.allSettled(debts.map(async (debt) => this.#pay(debt)));
  }
}

function recordOf({ value, windowEndsAt }: Debt): LockRecord | undefined {
  const ttlMs = Math.ceil(windowEndsAt - performance.now());
  return value !== undefined && ttlMs > 0 ? { value, ttlMs } : undefined;
}

function sizeOf(debt: Debt): number {
  return BYTES_PER_DEBT + (debt.value?.length ?? 0);
}
