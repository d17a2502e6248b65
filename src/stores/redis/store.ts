import { ignore } from "../../support/maybe-async.js";
import { describe } from "../../support/messages.js";
import { ACQUIRED, LOCKED } from "../lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "../lock-store.js";
import { RedisBatcher } from "./batcher.js";
import type { Request } from "./batcher.js";
import { isRedisClient, linkTo } from "./link.js";
import type { RedisClient } from "./link.js";
import { LOCK_TAG, RECORD_TAG } from "./script.js";

type Answer = Parameters<Request["resolve"]>[0];

/** Keeps locks and records in Redis. It never closes or reconfigures the client. */
export class RedisLockStore implements LockStore {
  readonly #batcher: RedisBatcher;

  constructor(client: RedisClient) {
    if (!isRedisClient(client)) {
      // A string here is most likely a URL, which may hold a password.
      const given = typeof client === "string" ? "a string" : describe(client);
      throw new TypeError(`RedisLockStore needs an ioredis 5 or 6 client, but got ${given}.`);
    }
    this.#batcher = new RedisBatcher(linkTo(client));
  }

  tryAcquire(key: string, owner: string, leaseMs: number): Promise<AcquireResult> {
    return this.#run("acquire", key, owner, leaseMs, "", toAcquireResult);
  }

  extend(key: string, owner: string, leaseMs: number): Promise<boolean> {
    return this.#run("extend", key, owner, leaseMs, "", isDone);
  }

  release(key: string, owner: string, record?: LockRecord): Promise<void> {
    if (!record) return this.#run("release", key, owner, 0, "", ignore);
    return this.#run("record", key, owner, record.ttlMs, RECORD_TAG + record.value, ignore);
  }

  #run<T>(
    action: Request["action"],
    key: string,
    owner: string,
    ms: number,
    record: string,
    read: (answer: Answer) => T,
  ): Promise<T> {
    return new Promise((fulfil, reject) => {
      const resolve = (answer: Answer) => fulfil(read(answer));
      this.#batcher.submit({ action, key, lock: LOCK_TAG + owner, ms, record, resolve, reject });
    });
  }
}

function isDone(answer: Answer): boolean {
  return answer === 1 || answer === "1";
}

function toAcquireResult(answer: Answer): AcquireResult {
  if (typeof answer !== "object") return isDone(answer) ? ACQUIRED : LOCKED;
  const [, found, ttlMs] = answer;
  // A value of unknown make counts as a record that cannot be read: it refuses the call.
  const value = found.startsWith(RECORD_TAG) ? found.slice(RECORD_TAG.length) : "";
  return { state: "recorded", value, ttlMs: Math.max(1, Number(ttlMs)) };
}
