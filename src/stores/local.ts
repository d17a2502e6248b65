import { BusyMap } from "../support/busy-map.js";
import { Timer, now } from "../support/clock.js";
import { describe } from "../support/messages.js";
import { warn } from "../warnings/warn.js";
import { ACQUIRED, LOCKED, storeFailure } from "./lock-store.js";
import type { AcquireResult, LockRecord, LockStore, NewRecord } from "./lock-store.js";

/** The limits of a `LocalLockStore`. */
export interface LocalLockStoreOptions {
  /** Most locks and records kept at once. Default 250,000. */
  maxEntries?: number;
  /** Most bytes that the records and their keys may take. Default 64 MiB. */
  maxBytes?: number;
}

type Entry =
  | { owner: string; value: undefined; bytes: 0; expiresAt: number }
  | { owner: undefined; value: string; bytes: number; expiresAt: number };

/** Beyond this share of `maxBytes`, records are kept without their results, which leaves room for many. */
const SHARE_FOR_RESULTS = 0.75;
const SWEEP_EVERY_MS = 1000;
const ENTRIES_PER_MS_OF_REST = 2000;

/**
 * Keeps locks and records in this process. When it is full it refuses new keys, and evicts nothing.
 * Records do not count against a field with no window, so such a field works on when they fill the
 * store.
 */
export class LocalLockStore implements LockStore {
  readonly #entries = new BusyMap<string, Entry>();
  readonly #limits = { maxEntries: 250_000, maxBytes: 64 * 2 ** 20 };
  readonly #sweeper = new Timer(() => this.#sweep(now()));
  #bytes = 0;
  #records = 0;
  #sweptAt = -Infinity;
  #hasWarned = false;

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

  tryAcquire(key: string, owner: string, leaseMs: number, windowMs?: number): AcquireResult {
    const time = now();
    const entry = this.#live(key, time);
    if (entry?.value !== undefined) {
      return { state: "recorded", value: entry.value, ttlMs: Math.ceil(entry.expiresAt - time) };
    }
    if (!entry) this.#requireRoom(time, windowMs !== 0);
    else if (entry.owner !== owner) return LOCKED;
    this.#put(key, { owner, value: undefined, bytes: 0, expiresAt: time + leaseMs });
    return ACQUIRED;
  }

  extend(key: string, owner: string, leaseMs: number): boolean {
    const time = now();
    const entry = this.#live(key, time);
    if (entry?.owner !== owner) return false;
    entry.expiresAt = time + leaseMs;
    return true;
  }

  release(key: string, owner: string, record?: LockRecord): void {
    if (!record) {
      if (this.#entries.get(key)?.owner === owner) this.#entries.delete(key);
      return;
    }
    const time = now();
    const entry = this.#live(key, time);
    if (entry && entry.owner !== owner) return;
    // The work is done, so its record is kept even if that passes a limit.
    const value = this.#fitting(record);
    const bytes = Buffer.byteLength(key) + Buffer.byteLength(value);
    this.#put(key, { owner: undefined, value, bytes, expiresAt: time + record.ttlMs });
  }

  #fitting({ value, withoutResult }: NewRecord): string {
    const { maxBytes } = this.#limits;
    if (!withoutResult || this.#bytes + value.length <= SHARE_FOR_RESULTS * maxBytes) return value;
    if (!this.#hasWarned) {
      warn("DEBOUNCE_W_STORE_REFUSED_RESULT", `results have taken most of maxBytes, ${maxBytes}`);
    }
    this.#hasWarned = true;
    return withoutResult();
  }

  #live(key: string, time: number): Entry | undefined {
    const entry = this.#entries.get(key);
    if (!entry || entry.expiresAt > time) return entry;
    this.#entries.delete(key);
    this.#bytes -= entry.bytes;
    if (entry.value !== undefined) this.#records--;
    return undefined;
  }

  #put(key: string, entry: Entry): void {
    this.#entries.set(key, entry);
    this.#bytes += entry.bytes;
    if (entry.value !== undefined) this.#records++;
    this.#sweeper.start(SWEEP_EVERY_MS);
  }

  #requireRoom(time: number, forRecord: boolean): void {
    if (this.#hasRoom(forRecord)) return;
    // A sweep reads every entry. So that a full store does not sweep on every call, it pauses
    // between sweeps, and longer the more entries it has.
    const restMs = Math.floor(this.#entries.size / ENTRIES_PER_MS_OF_REST);
    if (time - this.#sweptAt >= restMs) this.#sweep(time);
    if (this.#hasRoom(forRecord)) return;
    throw storeFailure(
      "STORE_REFUSED",
      `LocalLockStore is full (${this.#entries.size} entries, ${this.#bytes} bytes): ` +
        `raise maxEntries or maxBytes, or shorten windowMs`,
    );
  }

  /** Records last for a window, so they do not count against a call that will leave none. */
  #hasRoom(forRecord: boolean): boolean {
    if (!forRecord) return this.#entries.size - this.#records < this.#limits.maxEntries;
    return this.#entries.size < this.#limits.maxEntries && this.#bytes < this.#limits.maxBytes;
  }

  #sweep(time: number): void {
    this.#sweptAt = time;
    for (const [key, entry] of this.#entries.entries()) {
      if (entry.expiresAt <= time) this.#live(key, time);
    }
    if (this.#entries.size === 0) this.#sweeper.stop();
  }
}
