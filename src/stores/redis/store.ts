import { ignore } from "../../support/maybe-async.js";
import { describe } from "../../support/messages.js";
import { ACQUIRED, LOCKED, noteProgress } from "../lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "../lock-store.js";
import { RedisBatcher, type Answer } from "./batcher.js";
import { isRedisClient, type RedisClient } from "./client.js";
import { linkTo, type RedisLink } from "./link.js";
import { Transfer } from "./pieces.js";
import { LOCK_TAG, MAX_WHOLE_LENGTH, RECORD_TAG, type Operation } from "./script.js";

/** Keeps locks and records in Redis. It never closes or reconfigures the client. */
export class RedisLockStore implements LockStore {
  readonly #link: RedisLink;
  readonly #batcher: RedisBatcher;

  constructor(client: RedisClient) {
    if (!isRedisClient(client)) {
      // A string here is most likely a URL, which may hold a password.
      const given = typeof client === "string" ? "a string" : describe(client);
      throw new TypeError(`RedisLockStore needs an ioredis 5 or 6 client, but got ${given}.`);
    }
    this.#link = linkTo(client);
    this.#batcher = new RedisBatcher(this.#link);
  }

  tryAcquire(key: string, owner: string, leaseMs: number, windowMs = 0): Promise<AcquireResult> {
    const read = (answer: Answer): AcquireResult | Promise<AcquireResult> => {
      if (typeof answer !== "object") return isDone(answer) ? ACQUIRED : LOCKED;
      if (answer[0] === "found") return recorded(answer[1], Number(answer[2]));
      const transfer = new Transfer(this.#link, () => noteProgress(result));
      const askAgain = () => this.tryAcquire(key, owner, leaseMs, windowMs);
      return transfer.read(key).then((it) => (it ? recorded(it.value, it.ttlMs) : askAgain()));
    };
    const result = this.#run(operation("acquire", key, owner, leaseMs), read, windowMs > 0);
    return result;
  }

  extend(key: string, owner: string, leaseMs: number): Promise<boolean> {
    return this.#run(operation("extend", key, owner, leaseMs), isDone);
  }

  release(key: string, owner: string, record?: LockRecord): Promise<void> {
    if (!record) return this.#run(operation("release", key, owner, 0), ignore);
    const write = operation("record", key, owner, record.ttlMs);
    write.record = RECORD_TAG + record.value;
    if (write.record.length <= MAX_WHOLE_LENGTH) return this.#run(write, ignore);
    const result: Promise<void> = new Transfer(this.#link, () => noteProgress(result)).write(write);
    return result;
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

function operation(action: Operation["action"], key: string, owner: string, ms: number) {
  // The scripts take a line break for the end of a lock, so escape it. Only a program that calls
  // the store itself can pass such an owner.
  const lock = LOCK_TAG + (owner.includes("\n") ? JSON.stringify(owner) : owner);
  return { action, key, lock, ms, record: "" };
}

function isDone(answer: Answer): boolean {
  return answer === 1 || answer === "1";
}

function recorded(found: string, ttlMs: number): AcquireResult {
  // A value that the library did not write counts as an unreadable record, so the call is refused.
  const value = found.startsWith(RECORD_TAG) ? found.slice(RECORD_TAG.length) : "";
  return { state: "recorded", value, ttlMs: Math.max(1, ttlMs) };
}
