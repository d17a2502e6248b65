// All timers of the library, and the clock that it measures durations with. They follow a test's
// fake clock, and go on after it is removed. Code that must notice a suspended machine, such as
// `Outage`, reads `Date.now()` instead.
import { AsyncResource } from "node:async_hooks";
import * as timers from "node:timers";
import { scheduler } from "node:timers/promises";

export const MAX_TIMER_MS = 2 ** 31 - 1;

const clockAtLoad: { now: () => number } = performance;
const real = { ...timers, source: clockAtLoad.now, now: clockAtLoad.now.bind(clockAtLoad) };
const noRequest = new AsyncResource("debounce");
/** The last value of `now`, the clock that gave it, and the offset that keeps `now` from jumping. */
const last = { source: real.source, time: 0, realTime: 0, offset: 0 };

/** Runs shared or long-lived work outside the async context of the request that set it off. */
export function detached<T>(work: () => T): T {
  return noRequest.runInAsyncScope(work);
}

/** Like `performance.now()`, but it does not jump when a fake clock comes or goes. */
export function now(): number {
  const clock: { now: () => number } = performance;
  const time = clock.now();
  const realTime = clock.now === real.source ? time : real.now();
  if (clock.now !== last.source) {
    last.offset = Math.ceil(last.time + Math.max(0, realTime - last.realTime) - time);
    last.source = clock.now;
  }
  last.realTime = realTime;
  return (last.time = time + last.offset);
}

/** Calls back after this turn of the event loop. Under a fake clock it may do so twice. */
export function nextTurn(callback: () => void): void {
  real.setImmediate(callback);
  // Which of the two is fake depends on whether the fake came before this module or after it.
  if (setImmediate !== real.setImmediate) setImmediate(callback);
}

/** Resolves after this turn of the event loop, or as soon as a fake clock is advanced. */
export function endOfTurn(): Promise<void> {
  // No fake clock replaces `yield`, not even one that came before this module.
  return Promise.race([scheduler.yield(), new Promise<void>(nextTurn)]);
}

/** Ticks outside any request's async context, from `start` until `stop`. */
export class Timer {
  #running: { set: unknown; handle: NodeJS.Timeout; clear(): void } | undefined;

  constructor(private readonly onTick: () => void) {}

  /** Leaves a running timer's rhythm as it is. */
  start(everyMs: number, keepsProcessAlive = false): void {
    if (this.#running?.set !== setInterval) detached(() => this.#arm(everyMs));
    this.setKeepsAlive(keepsProcessAlive);
  }

  setKeepsAlive(keepsProcessAlive: boolean): void {
    // Some fake clocks hand out plain numbers.
    if (keepsProcessAlive) this.#running?.handle.ref?.();
    else this.#running?.handle.unref?.();
  }

  stop(): void {
    this.#running?.clear();
    this.#running = undefined;
  }

  #arm(everyMs: number): void {
    this.stop();
    const [set, clear] = [setInterval, clearInterval];
    const handle = set(this.onTick, everyMs);
    // A fake clock drops its timers when it is removed, and then this real one takes over.
    const takeOver = () => set === setInterval || this.onTick();
    const spare = set === real.setInterval ? undefined : real.setInterval(takeOver, everyMs);
    spare?.unref();
    const clearBoth = () => {
      clear(handle);
      real.clearInterval(spare);
    };
    this.#running = { set, handle, clear: clearBoth };
  }
}

/** A timer that ticks once, and keeps the process alive until then. */
export function after(ms: number, callback: () => void): Timer {
  const timer = new Timer(() => {
    timer.stop();
    callback();
  });
  timer.start(ms, true);
  return timer;
}
