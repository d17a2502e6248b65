import { hasCode, storeFailure, hasMoved } from "../stores/lock-store.js";
import { Outage } from "../stores/outage.js";
import { BusyMap } from "../support/busy-map.js";
import { Timer, now } from "../support/clock.js";
import { isThenable, type MaybePromise } from "../support/maybe-async.js";
import { unfinished } from "../support/unfinished.js";

/** One store operation, and what to make of its end. None of the three handlers may throw. */
export interface TimedTask<T, R> {
  run(): MaybePromise<T>;
  onAnswer(answer: T): R;
  onFailure(cause: unknown): R;
  /**
   * Hears of an answer that comes after the deadline. It gets undefined for a late error that leaves
   * open what the store did.
   */
  onLate?(this: void, answer: T | undefined): void;
  /**
   * True if a call is asking for a lock, for the first time or as a waiter. Only such operations
   * are refused while the store is stalled.
   */
  isAcquire?: boolean;
  /** No call is waiting for it, so it does not keep the process alive. */
  isBackground?: boolean;
}

interface Pending {
  startTick: number;
  operation: Pick<TimedTask<unknown, unknown>, "isAcquire" | "onFailure" | "isBackground">;
  answer: object;
  resolve(result: unknown): void;
}

const MAX_TICK_MS = 50;
const TIMEOUTS_TO_STALL = 8;

/**
 * Gives each store operation a deadline. After several acquires in a row have timed out, the store
 * counts as stalled, and new calls are refused at once. A drain waits for every operation, since a
 * renewal or a waiter's poll can outlast its call.
 *
 * Deadlines are counted in the ticks of one shared timer, which spares a timer per call. A blocked
 * event loop counts as one tick however long it lasts, so it cannot make a store look dead.
 */
export class Deadlines {
  readonly #tickMs: number;
  readonly #pending = new BusyMap<number, Pending>();
  readonly #timer = new Timer(() => this.#onTick());
  readonly #stall = new Outage();
  /** How many of the pending operations a call is waiting for. */
  #awaited = 0;
  #nextId = 0;
  #tick = 0;
  #lastAnswerTick = 0;
  #timeoutsSinceAnswer = 0;
  #nextProbeAt = 0;

  constructor(private readonly timeoutMs: number) {
    this.#tickMs = Math.min(MAX_TICK_MS, Math.ceil(timeoutMs / 20));
  }

  run<T, R>(operation: TimedTask<T, R>): MaybePromise<R> {
    let answer;
    try {
      // Only new calls are refused. Renewals and releases are always sent, so that one silent shard
      // does not cost running calls their locks on the others.
      if (operation.isAcquire) this.#refuseIfStalled();
      answer = operation.run();
      if (isThenable(answer)) return this.#watch(Promise.resolve(answer), operation);
    } catch (cause) {
      return operation.onFailure(cause);
    }
    this.#noteAnswer();
    return operation.onAnswer(answer);
  }

  #watch<T, R>(answer: Promise<T>, operation: TimedTask<T, R>): Promise<R> {
    return new Promise<R>((resolve) => {
      const pending: Pending = { startTick: this.#tick, operation, answer, resolve };
      const id = this.#nextId++;
      this.#pending.set(id, pending);
      unfinished.begin();
      if (!operation.isBackground) this.#awaited++;
      this.#timer.start(this.#tickMs, this.#awaited > 0);
      answer.then(
        (value) => {
          this.#noteAnswer();
          if (this.#take(id, pending)) resolve(operation.onAnswer(value));
          else operation.onLate?.(value);
        },
        (cause) => {
          if (!hasCode(cause, "STORE_TIMEOUT")) this.#noteAnswer();
          if (this.#take(id, pending)) this.#fail(pending, cause);
          else if (!hasCode(cause, "STORE_TIMEOUT", "STORE_REFUSED")) operation.onLate?.(undefined);
        },
      );
    });
  }

  /**
   * Any answer from the store ends a stall. So that one can come, a call is let through now and
   * then.
   */
  #refuseIfStalled(): void {
    if (!this.#stall.refuses()) return;
    if (now() < this.#nextProbeAt) throw storeFailure("STORE_REFUSED", this.#silence());
    this.#nextProbeAt = now() + 2 * this.timeoutMs;
  }

  #onTick(): void {
    const lastDueTick = ++this.#tick - Math.floor(this.timeoutMs / this.#tickMs);
    for (const [id, pending] of this.#pending.entries()) {
      if (pending.startTick > lastDueTick) break;
      if (hasMoved(pending.answer)) {
        // Its queue has moved, so its deadline starts again. Moving it to the back keeps the entries
        // in the order of their deadlines.
        pending.startTick = this.#tick;
        this.#pending.delete(id);
        this.#pending.set(id, pending);
      } else if (this.#take(id, pending)) {
        this.#fail(pending, storeFailure("STORE_TIMEOUT", this.#silence()));
      }
    }
    if (this.#pending.size === 0) this.#timer.stop();
    else this.#timer.setKeepsAlive(this.#awaited > 0);
  }

  #noteAnswer(): void {
    this.#lastAnswerTick = this.#tick;
    this.#timeoutsSinceAnswer = 0;
    this.#stall.end();
  }

  #take(id: number, { operation }: Pending): boolean {
    const wasPending = this.#pending.delete(id);
    if (wasPending && !operation.isBackground) this.#awaited--;
    if (wasPending) unfinished.end();
    return wasPending;
  }

  #fail(pending: Pending, cause: unknown): void {
    // If later operations were answered, only a part of the store is silent, such as one shard.
    const isAllSilent =
      hasCode(cause, "STORE_TIMEOUT") && this.#lastAnswerTick <= pending.startTick;
    const counts = isAllSilent && pending.operation.isAcquire;
    if (counts && ++this.#timeoutsSinceAnswer >= TIMEOUTS_TO_STALL) {
      this.#stall.begin();
      this.#nextProbeAt = now() + this.timeoutMs;
    }
    pending.resolve(pending.operation.onFailure(cause));
  }

  #silence(): string {
    return `the store gave no answer within ${this.timeoutMs} ms`;
  }
}
