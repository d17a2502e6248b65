import { nextTurn } from "../../support/clock.js";
import { messageOf } from "../../support/messages.js";
import { hasCode } from "../lock-store.js";
import { isFromReplica, writeTogether } from "./client.js";
import type { RedisLink } from "./link.js";
import { releaseOne, runScript, type Operation, type Reply } from "./script.js";

export type Answer = Exclude<Reply, ["error"]>;

export interface Request extends Operation {
  /**
   * True if the field has a window. Its acquire then goes straight to the script, since a plain SET
   * cannot fetch a record.
   */
  expectsRecord: boolean;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

// Small, so that Redis works on one batch while this process works on the replies to another.
const MAX_BATCH_COUNT = 32;
const MAX_BATCH_BYTES = 256 * 1024;

/**
 * Sends operations in as few commands and writes as it can. While they come one at a time, each is
 * sent at once. Under load, those of one event-loop turn are sent together.
 */
export class RedisBatcher {
  #isSharded: boolean;
  #batch: Request[] = [];
  #batchBytes = 0;
  #lastBatchSize = 0;
  readonly #resent = new WeakSet<Request>();

  constructor(private readonly link: RedisLink) {
    this.#isSharded = link.client.isCluster === true;
  }

  submit(request: Request): void {
    const isFirst = this.link.isIdle && this.#batch.length === 0;
    if (isFirst && this.#lastBatchSize <= 1) return this.#sendAlone(request);
    // The last batch had several operations, and their callers are about to send their next ones.
    // Wait one microtask, so that those join this batch.
    if (isFirst) void Promise.resolve().then(() => this.#flush());
    // The library's keys and records are nearly all ASCII, so their length will do for their size.
    const bytes = request.key.length + request.lock.length + request.record.length;
    if (this.#batchBytes + bytes > MAX_BATCH_BYTES) this.#flush();
    this.#batchBytes += bytes;
    const count = this.#batch.push(request);
    if (count === 1 && !isFirst) nextTurn(() => this.#flush());
    // Shards split a batch up anyway, so there a larger one saves writes.
    else if (count === MAX_BATCH_COUNT && !this.#isSharded) this.#flush();
  }

  #flush(): void {
    const batch = this.#batch;
    if (batch.length === 0) return;
    this.#batch = [];
    this.#batchBytes = 0;
    this.#lastBatchSize = batch.length;
    if (batch.length === 1) this.#sendAlone(batch[0]!);
    // One script call cannot span the slots of a Cluster.
    else if (this.#isSharded) this.#sendEach(batch);
    else this.#sendScript(batch);
  }

  #sendEach(requests: Request[]): void {
    writeTogether(this.link.client, () => requests.forEach((request) => this.#sendAlone(request)));
  }

  /** Taking and freeing a lock with no record each have a cheaper command than the batch script. */
  #sendAlone(request: Request): void {
    const { action, key, lock, ms } = request;
    const isRelease = action === "release";
    const isPlain = isRelease || (action === "acquire" && !request.expectsRecord);
    if (!isPlain) return this.#sendScript([request]);
    this.link.send({
      send: (client) =>
        isRelease ? releaseOne(client, 1, [key, lock]) : client.set(key, lock, "PX", ms, "NX"),
      // If SET finds the key taken, ask the script what it holds. It may be our own lock, if the
      // client sent the SET twice.
      onReply: (reply) => (reply === null ? this.#sendScript([request]) : this.#answer(request, 1)),
      // A full Redis refuses the SET before it looks at the key.
      onError: (error) =>
        messageOf(error).startsWith("OOM")
          ? this.#sendScript([request])
          : this.#fail(request, error),
    });
  }

  #sendScript(batch: Request[]): void {
    this.link.send({
      send: (client) => runScript(client, batch),
      onReply: (replies) => {
        batch.forEach((request, index) => this.#answer(request, (replies as Reply[])[index]!));
      },
      onError: (error) => {
        // Some services shard behind one address, and refuse a script with keys of several slots.
        // From then on, send each operation alone, as for a Cluster.
        if (/CROSSSLOT|same (hash )?slot/i.test(messageOf(error))) this.#isSharded = true;
        // One bad key makes Redis refuse the whole script, so try each operation on its own.
        if (batch.length > 1 && !hasCode(error, "STORE_TIMEOUT")) this.#sendEach(batch);
        else for (const request of batch) this.#fail(request, error);
      },
    });
  }

  #answer(request: Request, reply: Reply): void {
    // In a batch, the script catches errors. Send the operation again alone, so that the client
    // sees the error itself and can act on it, such as by reconnecting.
    if (typeof reply === "object" && reply[0] === "error") this.#sendAlone(request);
    else request.resolve(reply);
    this.link.checkOnce(request.key);
    // No other reply is due, so send the gathered operations now. Under a fake clock, the next turn
    // may never come.
    if (this.link.isIdle) this.#flush();
  }

  /**
   * If a replica refuses a renewal or a release, as after a failover, send it once more. Otherwise
   * a running call could lose its lock, or its record would be late.
   */
  #fail(request: Request, error: unknown): void {
    const mayResend = !["acquire", "fetch"].includes(request.action) && !this.#resent.has(request);
    if (!mayResend || !isFromReplica(error)) return request.reject(error);
    this.#resent.add(request);
    this.#sendAlone(request);
  }
}
