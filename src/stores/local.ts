import { BusyMap } from "../support/busy-map.js";
import { describe } from "../support/messages.js";
import { ACQUIRED, LOCKED, storeFailure } from "./lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "./lock-store.js";

export interface LocalLockStoreOptions {
  /** Most locks and records kept at once. Default 250,000. */
  maxEntries?: number;
  /** Most bytes that the records and their keys may take. Default 64 MiB. */
  maxBytes?: number;
}

type Entry =
  | { owner: string; value: undefined; bytes: 0; expiresAt: number }
  | { owner: undefined; value: string; bytes: number; expiresAt: number };

const SWEEP_EVERY_MS = 1000;
const ENTRIES_PER_MS_OF_REST = 2000;

/** Keeps locks and records in this process. When full it refuses new keys and forgets nothing. */
export class LocalLockStore implements LockStore {
  readonly #entries = new BusyMap<string, Entry>();
  readonly #limits = { maxEntries: 250_000, maxBytes: 64 * 2 ** 20 };
  #bytes = 0;
  #sweptAt = -Infinity;
  #sweeper: NodeJS.Timeout | undefined;

  constructor(options: LocalLockStoreOptions = {}) {
    for (const [name, limit] of Object.entries(options) as [string, unknown][]) {
      if (name !== "maxEntries" && name !== "maxBytes") {
        throw new TypeError(`LocalLockStore has no option "${name}". Use maxEntries or maxBytes.`);
      }
      if (limit === undefined) continue;
      if (typeof limit !== "number" || !Number.isSafeInteger(limit) || limit < 1) {
        throw new TypeError(
          `LocalLockStore: ${name} must be a positive whole number, but is ${describe(limit)}.`,
        );
      }
      this.#limits[name] = limit;
    }
  }

  tryAcquire(key: string, owner: string, leaseMs: number): AcquireResult {
    const now = performance.now();
    const entry = this.#live(key, now);
    if (entry?.value !== undefined) {
      return { state: "recorded", value: entry.value, ttlMs: Math.ceil(entry.expiresAt - now) };
    }
    if (!entry) this.#requireRoom(now);
    else if (entry.owner !== owner) return LOCKED;
    this.#put(key, { owner, value: undefined, bytes: 0, expiresAt: now + leaseMs });
    return ACQUIRED;
  }

  extend(key: string, owner: string, leaseMs: number): boolean {
    const now = performance.now();
    const entry = this.#live(key, now);
    if (entry?.owner !== owner) return false;
    entry.expiresAt = now + leaseMs;
    return true;
  }

  release(key: string, owner: string, record?: LockRecord): void {
    if (!record) {
      if (this.#entries.get(key)?.owner === owner) this.#entries.delete(key);
      return;
    }
    const now = performance.now();
    const entry = this.#live(key, now);
    if (entry && entry.owner !== owner) return;
    // The work is done, so its record is kept even if that passes a limit.
    const bytes = Buffer.byteLength(key) + Buffer.byteLength(record.value);
    this.#put(key, { owner: undefined, value: record.value, bytes, expiresAt: now + record.ttlMs });
  }

  #live(key: string, now: number): Entry | undefined {
    const entry = this.#entries.get(key);
    if (!entry || entry.expiresAt > now) return entry;
    this.#entries.delete(key);
    this.#bytes -= entry.bytes;
    return undefined;
  }

  #put(key: string, entry: Entry): void {
    this.#entries.set(key, entry);
    this.#bytes += entry.bytes;
    this.#sweeper ??= setInterval(() => this.#sweep(performance.now()), SWEEP_EVERY_MS).unref();
  }

  #requireRoom(now: number): void {
    if (this.#hasRoom()) return;
    // A sweep reads every entry, so a large store that stays full rests between sweeps.
    const restMs = Math.floor(this.#entries.size / ENTRIES_PER_MS_OF_REST);
    if (now - this.#sweptAt >= restMs) this.#sweep(now);
    if (this.#hasRoom()) return;
    throw storeFailure(
      "STORE_REFUSED",
      `LocalLockStore is full (${this.#entries.size} entries, ${this.#bytes} bytes): ` +
        `raise maxEntries or maxBytes, or shorten windowMs`,
    );
  }

  #hasRoom(): boolean {
    return this.#entries.size < this.#limits.maxEntries && this.#bytes < this.#limits.maxBytes;
  }

  #sweep(now: number): void {
    this.#sweptAt = now;
    for (const [key, entry] of this.#entries.entries()) {
      if (entry.expiresAt <= now) this.#live(key, now);
    }
    if (this.#entries.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }
}
