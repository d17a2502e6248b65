import { nextTurn } from "../../support/clock.js";
import { ignore } from "../../support/maybe-async.js";
import { describe, messageOf } from "../../support/messages.js";
import { ACQUIRED, LOCKED, hasCode } from "../lock-store.js";
import type { AcquireResult, LockRecord, LockStore } from "../lock-store.js";
import { isRedisClient, linkTo, type RedisClient, type RedisLink } from "./link.js";
import { LOCK_TAG, RECORD_TAG, runRelease, runScript } from "./script.js";
import type { Operation, Reply } from "./script.js";

type Answer = Exclude<Reply, ["error", string] | ["large"]>;

interface Request extends Operation {
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

// Small, so that Redis works on one batch while this process works on the replies to another.
const MAX_BATCH_COUNT = 32;
const MAX_BATCH_BYTES = 256 * 1024;

/**
 * Keeps locks and records in Redis, and never closes or reconfigures the client. On an idle
 * connection an operation leaves at once. Otherwise those of one turn leave as one script call.
 */
export class RedisLockStore implements LockStore {
  readonly #link: RedisLink;
  #isSharded: boolean;
  #batch: Request[] = [];
  #batchBytes = 0;

  constructor(client: RedisClient) {
    if (!isRedisClient(client)) {
      // A string here is most likely a URL, which may hold a password.
      const given = typeof client === "string" ? "a string" : describe(client);
      throw new TypeError(`RedisLockStore needs an ioredis 5 or 6 client, but got ${given}.`);
    }
    this.#link = linkTo(client);
    this.#isSharded = client.isCluster === true;
  }

  tryAcquire(key: string, owner: string, leaseMs: number): Promise<AcquireResult> {
    return this.#run("acquire", key, owner, leaseMs).then(toAcquireResult);
  }

  extend(key: string, owner: string, leaseMs: number): Promise<boolean> {
    return this.#run("extend", key, owner, leaseMs).then(isDone);
  }

  release(key: string, owner: string, record?: LockRecord): Promise<void> {
    if (!record) return this.#run("release", key, owner, 0).then(ignore);
    return this.#run("record", key, owner, record.ttlMs, RECORD_TAG + record.value).then(ignore);
  }

  #run(action: Request["action"], key: string, owner: string, ms: number, record = "") {
    return new Promise<Answer>((resolve, reject) => {
      this.#submit({ action, key, lock: LOCK_TAG + owner, ms, record, resolve, reject });
    });
  }

  #submit(request: Request): void {
    if (this.#isSharded || (this.#link.isIdle && this.#batch.length === 0)) {
      return this.#sendAlone(request);
    }
    // Keys and records are ASCII, so their length is their size.
    const bytes = request.key.length + request.lock.length + request.record.length;
    if (this.#batchBytes + bytes > MAX_BATCH_BYTES) this.#flush();
    this.#batchBytes += bytes;
    const count = this.#batch.push(request);
    if (count === 1) nextTurn(() => this.#flush());
    else if (count === MAX_BATCH_COUNT) this.#flush();
  }

  #flush(): void {
    const batch = this.#batch;
    this.#batch = [];
    this.#batchBytes = 0;
    if (batch.length > 1 && !this.#isSharded) this.#sendScript(batch);
    else for (const request of batch) this.#sendAlone(request);
  }

  /** The two steps of a plain call have plainer commands than the script. */
  #sendAlone(request: Request): void {
    const { action, key, lock, ms } = request;
    if (action === "extend" || action === "record") return this.#sendScript([request]);
    this.#link.send({
      send: (client) =>
        action === "acquire" ? client.set(key, lock, "PX", ms, "NX") : runRelease(client, request),
      // Only the script can tell what holds a taken key: it may be our own lock, set by a resent SET.
      onReply: (reply) => (reply === null ? this.#sendScript([request]) : request.resolve(1)),
      onError: (error) => request.reject(error),
    });
  }

  #sendScript(batch: Request[]): void {
    this.#link.send({
      send: (client) => runScript(client, batch),
      onReply: (replies) => {
        batch.forEach((request, index) => this.#answer(request, (replies as Reply[])[index]!));
      },
      onError: (error) => {
        // A sharded service behind one address gives itself away by refusing keys of several slots.
        if (/CROSSSLOT|same (hash )?slot/i.test(messageOf(error))) this.#isSharded = true;
        // Redis refuses a whole call for one key that it may not serve, so each is tried on its own.
        const isWorthSplitting = batch.length > 1 && !hasCode(error, "STORE_TIMEOUT");
        for (const request of batch) {
          if (isWorthSplitting) this.#sendAlone(request);
          else request.reject(error);
        }
      },
    });
  }

  #answer(request: Request, reply: Reply): void {
    if (typeof reply !== "object" || reply[0] === "found") request.resolve(reply);
    else if (reply[0] === "large") this.#sendScript([request]);
    else request.reject(new Error(reply[1]));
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
