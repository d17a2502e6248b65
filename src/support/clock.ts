// All timers of the library, and the clock that it measures durations with. They follow a test's
// fake clock. Code that must notice a suspended machine, such as `Outage`, reads `Date.now()` instead.
import { AsyncResource } from "node:async_hooks";
import { setImmediate } from "node:timers";

export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Calls back after this turn of the event loop, even if the global of that name is fake. */
export const nextTurn: (callback: () => void) => void = setImmediate;

const noRequest = new AsyncResource("debounce");
const readerOf = (clock: { now: () => number }) => clock.now;
const last = { reader: readerOf(performance), time: 0, offset: 0 };

/** Runs shared or long-lived work outside the async context of the request that set it off. */
export function detached<T>(work: () => T): T {
  return noRequest.runInAsyncScope(work);
}

/** Like `performance.now()`, but it does not jump when a fake clock comes or goes. */
export function now(): number {
  const clock = performance;
  const time = clock.now();
  if (readerOf(clock) !== last.reader) {
    last.reader = readerOf(clock);
    last.offset = Math.ceil(last.time - time);
  }
  return (last.time = time + last.offset);
}

/** Ticks outside any request's async context, from `start` until `stop`. */
export class Timer {
  #running: { clear: typeof clearInterval; handle: NodeJS.Timeout } | undefined;

  constructor(private readonly onTick: () => void) {}

  /** Leaves a running timer's rhythm as it is, unless it belongs to a fake clock that is gone. */
  start(everyMs: number, keepsProcessAlive = false): void {
    if (this.#running?.clear !== clearInterval) {
      this.stop();
      const handle = detached(() => setInterval(this.onTick, everyMs));
      this.#running = { clear: clearInterval, handle };
    }
    this.setKeepsAlive(keepsProcessAlive);
  }

  setKeepsAlive(keepsProcessAlive: boolean): void {
    // Some fake clocks hand out plain numbers.
    if (keepsProcessAlive) this.#running?.handle.ref?.();
    else this.#running?.handle.unref?.();
  }

  stop(): void {
    const { clear, handle } = this.#running ?? {};
    clear?.(handle);
    this.#running = undefined;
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
