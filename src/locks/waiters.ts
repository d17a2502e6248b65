import { attempt } from "../support/maybe-async.js";
import { LOCKED } from "../stores/lock-store.js";
import type { LockRecord } from "../stores/lock-store.js";
import type { Claim, Locks } from "./locks.js";

interface Waiter {
  resolve(claim: Claim): void;
  reject(cause: unknown): void;
  timeout: NodeJS.Timeout;
}

interface Queue {
  key: string;
  waiters: Set<Waiter>;
  pauseMs: number;
  nextPoll?: NodeJS.Timeout;
}

const MAX_WAITERS_PER_KEY = 1000;
const FIRST_PAUSE_MS = 10;
const MAX_PAUSE_MS = 250;

/**
 * Duplicates that wait for a running call. Those of one key share one poll of the store, and need
 * none while the holder is in this process.
 */
export class Waiters {
  readonly #locks: Locks;
  readonly #queues = new Map<string, Queue>();

  constructor(locks: Locks) {
    this.#locks = locks;
  }

  /**
   * Answers with the holder's record, with the lock if it left none (to one waiter only), or with
   * "locked" after `waitMs`. Rejects if the store fails.
   */
  wait(key: string, waitMs: number): Promise<Claim> {
    const queue = this.#queues.get(key) ?? this.#open(key);
    if (queue.waiters.size >= MAX_WAITERS_PER_KEY) return Promise.resolve(LOCKED);
    return new Promise((resolve, reject) => {
      const timeout = setTimeout(() => this.#leave(queue, waiter).resolve(LOCKED), waitMs);
      const waiter: Waiter = { resolve, reject, timeout };
      queue.waiters.add(waiter);
    });
  }

  /** The holder in this process is done. */
  wake(key: string, record?: LockRecord): void {
    const queue = this.#queues.get(key);
    if (!queue) return;
    if (record) this.#onClaim(queue, { state: "recorded", ...record });
    else this.#pollAfter(queue, 0);
  }

  #open(key: string): Queue {
    const queue = { key, waiters: new Set<Waiter>(), pauseMs: FIRST_PAUSE_MS };
    this.#queues.set(key, queue);
    this.#pollAfter(queue, queue.pauseMs);
    return queue;
  }

  #pollAfter(queue: Queue, pauseMs: number): void {
    clearTimeout(queue.nextPoll);
    if (this.#locks.isHeldHere(queue.key)) return;
    const poll = () =>
      void attempt(
        () => this.#locks.claim(queue.key),
        (claim) => this.#onClaim(queue, claim),
        (cause) => queue.waiters.forEach((waiter) => this.#leave(queue, waiter).reject(cause)),
      );
    queue.nextPoll = setTimeout(poll, pauseMs);
  }

  #onClaim(queue: Queue, claim: Claim): void {
    const [first] = queue.waiters;
    if (claim.state === "recorded") {
      for (const waiter of queue.waiters) this.#leave(queue, waiter).resolve(claim);
    } else if (claim.state === "acquired") {
      if (first) this.#leave(queue, first).resolve(claim);
      else void claim.lease.end("failure");
    } else if (first) {
      queue.pauseMs = Math.min(2 * queue.pauseMs, MAX_PAUSE_MS);
      this.#pollAfter(queue, queue.pauseMs);
    }
  }

  #leave(queue: Queue, waiter: Waiter): Waiter {
    clearTimeout(waiter.timeout);
    queue.waiters.delete(waiter);
    if (queue.waiters.size === 0) {
      clearTimeout(queue.nextPoll);
      this.#queues.delete(queue.key);
    }
    return waiter;
  }
}
