import { messageOf } from "../../support/messages.js";
import { isFailure } from "../lock-store.js";
import type { RedisLink } from "./link.js";
import { runRelease, runScript } from "./script.js";
import type { Operation, Reply } from "./script.js";

export interface Request extends Operation {
  resolve(reply: Exclude<Reply, ["error", string] | ["large"]>): void;
  reject(error: unknown): void;
}

// Small, so that Redis works on one batch while this process works on the replies to another.
const MAX_BATCH_COUNT = 32;
const MAX_BATCH_BYTES = 256 * 1024;

/**
 * Turns operations into as few commands as it can without making anyone wait. On an idle connection
 * an operation leaves at once. Otherwise those of one event-loop turn leave as one script call.
 */
export class RedisBatcher {
  readonly #link: RedisLink;
  #isSharded: boolean;
  #batch: Request[] = [];
  #batchBytes = 0;

  constructor(link: RedisLink) {
    this.#link = link;
    this.#isSharded = link.client.isCluster === true;
  }

  submit(request: Request): void {
    if (this.#isSharded || (this.#link.isIdle && this.#batch.length === 0)) {
      return this.#sendAlone(request);
    }
    // Keys and records are ASCII, so their length is their size.
    const bytes = request.key.length + request.lock.length + request.record.length;
    if (this.#batchBytes + bytes > MAX_BATCH_BYTES) this.#flush();
    this.#batchBytes += bytes;
    const count = this.#batch.push(request);
    if (count === 1) setImmediate(() => this.#flush());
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
        const isWorthSplitting = batch.length > 1 && !isFailure(error, "STORE_TIMEOUT");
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
