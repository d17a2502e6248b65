import { nextTurn } from "../../support/clock.js";
import { messageOf } from "../../support/messages.js";
import { hasCode } from "../lock-store.js";
import { isFromReplica, writeTogether } from "./client.js";
import type { RedisLink } from "./link.js";
import { releaseOne, runScript, type Operation, type Reply } from "./script.js";

export type Answer = Exclude<Reply, ["error"]>;

export interface Request extends Operation {
  /** Whether an acquire may well find a record, which only the script can fetch. */
  expectsRecord: boolean;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

// Small, so that Redis works on one batch while this process works on the replies to another.
const MAX_BATCH_COUNT = 32;
const MAX_BATCH_BYTES = 256 * 1024;

/**
 * Turns operations into as few commands and writes as it can without making anyone wait. While they
 * come singly, each leaves at once. Otherwise those of one event-loop turn leave together.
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
    // More are likely to follow, as the replies to a batch are worked off.
    if (isFirst) void Promise.resolve().then(() => this.#flush());
    // The library's keys and records are ASCII, so their length is their size.
    const bytes = request.key.length + request.lock.length + request.record.length;
    if (this.#batchBytes + bytes > MAX_BATCH_BYTES) this.#flush();
    this.#batchBytes += bytes;
    const count = this.#batch.push(request);
    if (count === 1 && !isFirst) nextTurn(() => this.#flush());
    else if (count === MAX_BATCH_COUNT) this.#flush();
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

  /** The two steps of a plain lock have cheaper commands than the script. */
  #sendAlone(request: Request): void {
    const { action, key, lock, ms } = request;
    const isRelease = action === "release";
    const isPlain = isRelease || (action === "acquire" && !request.expectsRecord);
    if (!isPlain) return this.#sendScript([request]);
    this.link.send({
      send: (client) =>
        isRelease ? releaseOne(client, 1, [key, lock]) : client.set(key, lock, "PX", ms, "NX"),
      // Only the script can tell what holds a taken key: it may be our own lock, set by a resent SET.
      onReply: (reply) => (reply === null ? this.#sendScript([request]) : this.#answer(request, 1)),
      onError: (error) => this.#fail(request, error),
    });
  }

  #sendScript(batch: Request[]): void {
    this.link.send({
      send: (client) => runScript(client, batch),
      onReply: (replies) => {
        batch.forEach((request, index) => this.#answer(request, (replies as Reply[])[index]!));
      },
      onError: (error) => {
        // A sharded service behind one address gives itself away by refusing keys of several slots.
        if (/CROSSSLOT|same (hash )?slot/i.test(messageOf(error))) this.#isSharded = true;
        // Redis refuses a whole call for one key that it may not serve, so each is tried on its own.
        if (batch.length > 1 && !hasCode(error, "STORE_TIMEOUT")) this.#sendEach(batch);
        else for (const request of batch) this.#fail(request, error);
      },
    });
  }

  #answer(request: Request, reply: Reply): void {
    // Sent alone, it fails with an error reply, which the client can act on.
    if (typeof reply === "object" && reply[0] === "error") this.#sendAlone(request);
    else request.resolve(reply);
    // Nothing is left to wait for, and under a fake clock the turn may never end.
    if (this.link.isIdle) this.#flush();
  }

  /** A running call gets a second try after a failover, since its record must not stay behind. */
  #fail(request: Request, error: unknown): void {
    const mayResend = request.action !== "acquire" && !this.#resent.has(request);
    if (!mayResend || !isFromReplica(error)) return request.reject(error);
    this.#resent.add(request);
    this.#sendAlone(request);
  }
}
