import { ignore } from "../../support/maybe-async.js";
import { describe } from "../../support/messages.js";
import { ACQUIRED, LOCKED, LONGEST_SMALL_RECORD, hasMoved, withProgress } from "../lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "../lock-store.js";
import { RedisBatcher, type Answer } from "./batcher.js";
import { isRedisClient, type RedisClient } from "./client.js";
import { allowingSilence } from "./connection.js";
import { linkTo } from "./link.js";
import { LOCK_TAG, RECORD_TAG, type Operation } from "./script.js";
import { SLOWEST_BYTES_PER_MS, Transfers } from "./transfers.js";

/** Keeps locks and records in Redis. It never closes or reconfigures the client. */
export class RedisLockStore implements LockStore {
  readonly #client: RedisClient;
  readonly #batcher: RedisBatcher;
  readonly #transfers = new Transfers();

  constructor(client: RedisClient) {
    if (!isRedisClient(client)) {
      // A string here is most likely a URL, which may hold a password.
      const given = typeof client === "string" ? "a string" : describe(client);
      throw new TypeError(`RedisLockStore needs an ioredis 5 or 6 client, but got ${given}.`);
    }
    this.#client = client;
    this.#batcher = new RedisBatcher(linkTo(client));
  }

  tryAcquire(key: string, owner: string, leaseMs: number, windowMs = 0): Promise<AcquireResult> {
    const read = (answer: Answer): AcquireResult | Promise<AcquireResult> => {
      if (typeof answer !== "object") return isDone(answer) ? ACQUIRED : LOCKED;
      if (answer[0] === "found") return recorded(answer[1], Number(answer[2]));
      const fetch = () => this.#run(operation("fetch", key, owner, leaseMs), read);
      const fetched = this.#transfers.run(Number(answer[1]), fetch);
      void withProgress(result, () => hasMoved(fetched));
      return fetched;
    };
    const result = this.#run(operation("acquire", key, owner, leaseMs), read, windowMs > 0);
    return result;
  }

  extend(key: string, owner: string, leaseMs: number): Promise<boolean> {
    return this.#run(operation("extend", key, owner, leaseMs), isDone);
  }

  release(key: string, owner: string, record?: LockRecord): Promise<void> {
    if (!record) return this.#run(operation("release", key, owner, 0), ignore);
    const { value, ttlMs } = record;
    const write = () =>
      this.#run(operation("record", key, owner, ttlMs, RECORD_TAG + value), ignore);
    if (value.length <= LONGEST_SMALL_RECORD) return write();
    const upload = () => allowingSilence(this.#client, value.length / SLOWEST_BYTES_PER_MS, write);
    return this.#transfers.run(value.length, upload);
  }

  #run<T>(
    { action, key, lock, ms, record }: Operation,
    read: (answer: Answer) => T | Promise<T>,
    expectsRecord = false,
  ): Promise<T> {
    return new Promise((fulfil, reject) => {
      const resolve = (answer: Answer) => fulfil(read(answer));
      this.#batcher.submit({ action, key, lock, ms, record, expectsRecord, resolve, reject });
    });
  }
}

function operation(
  action: Operation["action"],
  key: string,
  owner: string,
  ms: number,
  record = "",
) {
  // The scripts take a line break for the end of a lock, so escape it. Only a program that calls
  // the store itself can pass such an owner.
  const lock = LOCK_TAG + (owner.includes("\n") ? JSON.stringify(owner) : owner);
  return { action, key, lock, ms, record };
}

function isDone(answer: Answer): boolean {
  return answer === 1 || answer === "1";
}

function recorded(found: string, ttlMs: number): AcquireResult {
  // A value that the library did not write counts as an unreadable record, so the call is refused.
  const value = found.startsWith(RECORD_TAG) ? found.slice(RECORD_TAG.length) : "";
  return { state: "recorded", value, ttlMs: Math.max(1, ttlMs) };
}
