import { LOCKED, type LockRecord } from "../stores/lock-store.js";
import { after, detached, nextTurn, type Timer } from "../support/clock.js";
import { andThen, type MaybePromise } from "../support/maybe-async.js";
import type { Failure } from "./careful-store.js";
import type { Claim, Denial, Lease } from "./lease.js";

interface Waiter {
  ask: () => MaybePromise<Claim>;
  resolve(answer: Denial | Failure): void;
  timeout: Timer;
}

interface Queue {
  key: string;
  waiters: Set<Waiter>;
  pauseMs: number;
  nextPoll?: Timer;
}

const MAX_WAITERS_PER_KEY = 1000;
const FIRST_PAUSE_MS = 10;
const MAX_PAUSE_MS = 50;

/** Duplicates that wait for a running call. For each key, only the first waiter polls the store. */
export class Waiters {
  readonly #queues = new Map<string, Queue>();

  /**
   * Waits for the running call to end, and answers with its record, or with the store's failure.
   * Answers "locked" if it left no record, after `waitMs`, or if the key has too many waiters.
   */
  wait(key: string, waitMs: number, ask: Waiter["ask"]): Promise<Denial | Failure> {
    const queue = this.#queues.get(key) ?? this.#open(key);
    if (queue.waiters.size >= MAX_WAITERS_PER_KEY) return Promise.resolve(LOCKED);
    return new Promise((resolve) => {
      const timeout = after(waitMs, () => this.#answer(queue, waiter, LOCKED));
      const waiter: Waiter = { ask, resolve, timeout };
      queue.waiters.add(waiter);
    });
  }

  /** Called when a lock of this process is released or lost, so that its waiters need not poll. */
  wake(holder: Lease, record?: LockRecord): void {
    const queue = this.#queues.get(holder.key);
    if (!queue) return;
    if (record) this.#answerAll(queue, { state: "recorded", ...record });
    else if (holder.hasFailed) this.#answerAll(queue, { state: "locked", holder });
    // Poll in the next turn, not now. A call can find out that it lost its lock just as it
    // succeeds, and then its record follows right after this.
    else detached(() => nextTurn(() => this.#poll(queue)));
  }

  #open(key: string): Queue {
    const queue = { key, waiters: new Set<Waiter>(), pauseMs: FIRST_PAUSE_MS };
    this.#queues.set(key, queue);
    this.#pollLater(queue);
    return queue;
  }

  #pollLater(queue: Queue): void {
    queue.nextPoll?.stop();
    queue.nextPoll = after(queue.pauseMs, () => this.#poll(queue));
    queue.pauseMs = Math.min(2 * queue.pauseMs, MAX_PAUSE_MS);
  }

  #poll(queue: Queue): void {
    queue.nextPoll?.stop();
    const [first] = queue.waiters;
    if (first) void andThen(first.ask(), (claim) => this.#onClaim(queue, claim));
  }

  #onClaim(queue: Queue, claim: Claim): void {
    // A store can only be asked by taking the lock, which no waiter may use.
    if (claim.state === "acquired") {
      void andThen(claim.lease.end("failure"), () => this.#answerAll(queue, LOCKED));
    } else if (claim.state !== "locked") this.#answerAll(queue, claim);
    else if (queue.waiters.size > 0) this.#pollLater(queue);
  }

  #answerAll(queue: Queue, answer: Denial | Failure): void {
    for (const waiter of queue.waiters) this.#answer(queue, waiter, answer);
  }

  #answer(queue: Queue, waiter: Waiter, answer: Denial | Failure): void {
    waiter.timeout.stop();
    waiter.resolve(answer);
    queue.waiters.delete(waiter);
    if (queue.waiters.size > 0) return;
    queue.nextPoll?.stop();
    this.#queues.delete(queue.key);
  }
}
