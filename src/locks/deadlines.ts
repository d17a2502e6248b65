import { BusyMap } from "../support/busy-map.js";
import { isThenable } from "../support/maybe-async.js";
import type { MaybePromise } from "../support/maybe-async.js";
import { isFailure, storeFailure } from "../stores/lock-store.js";

interface Pending {
  startTick: number;
  startsCall: boolean;
  reject(error: Error): void;
}

const MAX_TICK_MS = 50;
const TIMEOUTS_TO_STALL = 8;

/**
 * Gives each store operation a deadline, and takes on no new calls while the store is silent.
 *
 * Deadlines are counted in the ticks of one shared timer. That spares a timer per call, and a
 * blocked event loop costs one tick however long it lasts, so it cannot make a store look dead.
 */
export class Deadlines {
  readonly #timeoutMs: number;
  readonly #tickMs: number;
  readonly #ticksAllowed: number;
  readonly #pending = new BusyMap<number, Pending>();
  #nextId = 0;
  #timer: NodeJS.Timeout | undefined;
  #tick = 0;
  #lastAnswerTick = 0;
  #timeoutsSinceAnswer = 0;
  #nextProbeAt = 0;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
    this.#tickMs = Math.min(MAX_TICK_MS, Math.ceil(timeoutMs / 20));
    this.#ticksAllowed = Math.floor(timeoutMs / this.#tickMs);
  }

  /**
   * For an operation that starts a call. Only these can stall the store or be refused by a stall, so
   * a silent shard never costs a running call its lease. `onLate` gets an answer that came too late.
   */
  admit<T>(operation: () => MaybePromise<T>, onLate: (answer: T) => void): MaybePromise<T> {
    if (this.#timeoutsSinceAnswer >= TIMEOUTS_TO_STALL) this.#requireTurnToProbe();
    return this.#run(operation, onLate);
  }

  run<T>(operation: () => MaybePromise<T>): MaybePromise<T> {
    return this.#run(operation, undefined);
  }

  #run<T>(
    operation: () => MaybePromise<T>,
    onLate: ((answer: T) => void) | undefined,
  ): MaybePromise<T> {
    const answer = operation();
    if (!isThenable(answer)) {
      this.#noteAnswer();
      return answer;
    }
    return new Promise<T>((resolve, reject) => {
      const pending = { startTick: this.#tick, startsCall: onLate !== undefined, reject };
      const id = this.#nextId++;
      this.#pending.set(id, pending);
      this.#timer ??= setInterval(() => this.#onTick(), this.#tickMs);
      answer.then(
        (value) => {
          this.#noteAnswer();
          if (this.#pending.delete(id)) resolve(value);
          else onLate?.(value);
        },
        (error: Error) => {
          const isInTime = this.#pending.delete(id);
          if (!isFailure(error, "STORE_TIMEOUT")) this.#noteAnswer();
          else if (isInTime) this.#noteTimeout(pending);
          reject(error);
        },
      );
    });
  }

  /** Any answer ends a stall. In case none ever comes, a call goes through now and then. */
  #requireTurnToProbe(): void {
    const now = performance.now();
    if (now < this.#nextProbeAt) throw storeFailure("STORE_REFUSED", this.#silence());
    this.#nextProbeAt = now + 2 * this.#timeoutMs;
  }

  #onTick(): void {
    this.#tick++;
    for (const [id, pending] of this.#pending.entries()) {
      if (this.#tick - pending.startTick < this.#ticksAllowed) return;
      this.#pending.delete(id);
      this.#noteTimeout(pending);
      pending.reject(storeFailure("STORE_TIMEOUT", this.#silence()));
    }
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #noteAnswer(): void {
    this.#lastAnswerTick = this.#tick;
    this.#timeoutsSinceAnswer = 0;
  }

  #noteTimeout({ startTick, startsCall }: Pending): void {
    // If later operations were answered, only a part of the store is silent, such as one shard.
    if (!startsCall || this.#lastAnswerTick > startTick) return;
    this.#timeoutsSinceAnswer++;
    this.#nextProbeAt = performance.now() + this.#timeoutMs;
  }

  #silence(): string {
    return `the store gave no answer within ${this.#timeoutMs} ms`;
  }
}
