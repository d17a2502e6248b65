import type { LockRecord, LockStore, NewRecord } from "../stores/lock-store.js";
import { Timer, after, now } from "../support/clock.js";
import { ignore } from "../support/maybe-async.js";
import { unfinished } from "../support/unfinished.js";
import { warn } from "../warnings/warn.js";
import type { Deadlines } from "./deadlines.js";
import { Debt, type Creditor } from "./debt.js";

const RETRY_EVERY_MS = 250;
const MAX_AT_ONCE = 256;
const MAX_BYTES = 64 * 2 ** 20;
const BYTES_PER_DEBT = 1024;

/**
 * Keeps the releases that the store has not confirmed, and retries them until it does. Each is a
 * `Debt`. Without this, a failed release would block its user until the lease ends, and a call that
 * succeeds during an outage would leave no record.
 */
export class OwedReleases {
  readonly #creditor: Creditor;
  readonly #debts = new Map<string, Set<Debt>>();
  readonly #timer = new Timer(() => void this.#retry());
  /** Keeps the process alive for one lease after the latest record became owed. */
  #lifeline: Timer | undefined;
  #records = 0;
  #bytes = 0;
  #hasWarned = false;

  constructor(store: LockStore, deadlines: Deadlines, leaseMs: number) {
    const onResultRejected = (cause: unknown) => this.#warnOfRejection(cause);
    const remember = (debt: Debt) => this.#remember(debt);
    this.#creditor = { store, deadlines, leaseMs, remember, onResultRejected };
  }

  get isFull(): boolean {
    return this.#bytes >= MAX_BYTES;
  }

  add(key: string, owner: string, lockLastsMs: number, record?: NewRecord): void {
    // When the debts take too much memory, keep the record without its result. Duplicates are then
    // still stopped, but not replayed.
    const value = this.isFull && record?.withoutResult?.();
    const kept = record && value ? { value, ttlMs: record.ttlMs } : record;
    const debt = new Debt(this.#creditor, key, owner, lockLastsMs, kept);
    this.#remember(debt);
    this.#pay(debt).catch(ignore);
  }

  has(key: string): boolean {
    return this.#debts.has(key);
  }

  /** The record that the store would hold for this key by now, had it been reachable. */
  recordFor(key: string): LockRecord | undefined {
    const debts = this.#debts.get(key);
    return debts && [...debts].map((debt) => debt.recordLeft()).find(Boolean);
  }

  async payFor(key: string): Promise<void> {
    await Promise.all([...(this.#debts.get(key) ?? [])].map((debt) => this.#pay(debt)));
  }

  #remember(debt: Debt): void {
    if (this.#debts.get(debt.key)?.has(debt)) return;
    const isSmall = debt.record && sizeOf(debt) < 2 * BYTES_PER_DEBT;
    // When the debts take too much memory, a new one is tried once and not kept, so its lock may
    // stay until the lease ends. Small records get twice the room, since they stop duplicates.
    if (this.#bytes >= (isSmall ? 2 : 1) * MAX_BYTES) return;
    this.#debts.set(debt.key, (this.#debts.get(debt.key) ?? new Set<Debt>()).add(debt));
    this.#bytes += sizeOf(debt);
    this.#timer.start(RETRY_EVERY_MS);
    unfinished.begin();
    if (!debt.record) return;
    this.#records++;
    this.#lifeline?.stop();
    this.#lifeline = after(this.#creditor.leaseMs, ignore);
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
    // An acquire that timed out may still arrive at any time, so its release is owed with no end.
    // Such debts pile up while one shard is silent. They are retried as a group of their own, so
    // that their failures do not hold up records, or locks that block a user now.
    const canWait = (debt: Debt) => debt.lapsesAt === Infinity && !debt.recordLeft();
    await Promise.allSettled([
      this.#payAll(debts.filter((debt) => debt.lapsesAt > time && !canWait(debt))),
      this.#payAll(debts.filter(canWait)),
    ]);
    if (this.#debts.size > 0) this.#timer.start(RETRY_EVERY_MS);
  }

  /**
   * Tries one debt first, and sends the rest only if the store answers. It begins at a random one, so
   * that keys which always fail cannot block the others. Each lane ends at its first failure.
   */
  async #payAll(debts: Debt[]): Promise<void> {
    const [probe, ...later] = debts.splice(Math.floor(Math.random() * debts.length));
    if (probe) await this.#pay(probe);
    const rest = later.concat(debts);
    const lane = async () => {
      while (rest.length > 0) await this.#pay(rest.pop()!);
    };
    await Promise.allSettled(Array.from({ length: Math.min(rest.length, MAX_AT_ONCE) }, lane));
  }

  async #pay(debt: Debt): Promise<void> {
    if (await debt.pay()) this.#forget(debt);
  }

  #warnOfRejection(cause: unknown): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    warn("DEBOUNCE_W_STORE_REFUSED_RESULT", cause);
  }
}

function sizeOf(debt: Debt): number {
  return BYTES_PER_DEBT + (debt.record?.value.length ?? 0);
}
