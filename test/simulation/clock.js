// Virtual time. Each timer belongs to the server that set it, so one server can freeze or die alone.
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers";

const MAX_STEPS = 200_000;
const settled = Promise.resolve();
export const realSetImmediate = setImmediate;

class Clock {
  now = 0;
  /** How many timers have fired. A timer and the promises that it settles are one step. */
  step = 0;
  /** The server whose step this is. The store and the database have none. */
  server;
  /** The next timer is last. */
  #queue = [];
  #stamps = 0;

  reset() {
    this.now = this.step = this.#stamps = 0;
    this.server = undefined;
    this.#queue = [];
  }

  /** The time, plus a tiny fraction that puts all that happens in one millisecond in order. */
  stamp() {
    return this.now + ++this.#stamps / 1e7;
  }

  after(ms, server, callback, everyMs) {
    const timer = new Timer(server, callback, everyMs);
    this.#enqueue(timer, this.now + ms);
    return timer;
  }

  sleep(ms) {
    return new Promise((resolve) => this.after(ms, this.server, resolve));
  }

  /** Fires the timers that are due by `time`, and moves on to then. */
  run(time) {
    return new Promise((resolve, reject) => {
      // A tick that a promise asks for comes after all promises, and far sooner than an immediate.
      const afterPromises = () => process.nextTick(fireNext);
      const fireNext = () => {
        try {
          if (this.#fire(time)) return void settled.then(afterPromises);
          this.now = time;
          resolve();
        } catch (error) {
          reject(error);
        }
      };
      settled.then(afterPromises);
    });
  }

  hasTimerOf(server) {
    return this.#queue.some((timer) => timer.server === server && timer.callback);
  }

  #fire(limit) {
    while (this.#queue.at(-1)?.at <= limit) {
      const timer = this.#queue.pop();
      if (!timer.callback) continue;
      if (timer.at < timer.server?.pausedUntil) {
        this.#enqueue(timer, timer.server.pausedUntil);
        continue;
      }
      if (++this.step > MAX_STEPS) throw new Error(`Timers still fire after ${MAX_STEPS} steps.`);
      this.now = timer.at;
      this.server = timer.server;
      timer.callback();
      if (timer.everyMs && timer.callback) this.#enqueue(timer, this.now + timer.everyMs);
      return true;
    }
    return false;
  }

  #enqueue(timer, at) {
    const queue = this.#queue;
    let index = queue.length;
    for (; index > 0 && queue[index - 1].at <= at; index--) queue[index] = queue[index - 1];
    queue[index] = timer;
    timer.at = at;
  }
}

class Timer {
  at = 0;

  constructor(server, callback, everyMs) {
    this.server = server;
    this.callback = callback;
    this.everyMs = everyMs;
  }
}

export const clock = new Clock();

/** To be called before the library loads, which then takes this clock for the real one. */
export function installClock() {
  const fakes = {
    setImmediate: (callback) => clock.after(0, clock.server, callback),
    setInterval(callback, ms) {
      const everyMs = Math.max(1, Math.floor(ms));
      return clock.after(everyMs, clock.server, callback, everyMs);
    },
    clearInterval(timer) {
      if (timer) timer.callback = undefined;
    },
  };
  Object.assign(globalThis, fakes);
  Object.assign(timers, fakes);
  syncBuiltinESMExports();
  performance.now = Date.now = () => clock.now;
}
