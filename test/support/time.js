// Clocks for tests that must pass on a busy machine. They fake only what the library uses, so
// sockets, ioredis and `until` go on in real time. Give leases and windows minutes, and `skip` them.
const doNotFake = [
  "hrtime",
  "nextTick",
  "queueMicrotask",
  "setImmediate",
  "clearImmediate",
  "setTimeout",
  "clearTimeout",
];
const STEP_MS = 5;

export const LEASE_MS = 60_000;
/** The lease's first renewal falls within this time, and its second does not. */
export const RENEWAL_MS = LEASE_MS / 3 + 500;

/** The library's time passes only by `skip`. */
export function useStoppedClock() {
  jest.useFakeTimers({ doNotFake });
}

/** It also passes by itself, but stands still while this process is starved or busy. */
export function useSteadyClock() {
  jest.useFakeTimers({ doNotFake, advanceTimers: STEP_MS });
}

export const skip = (ms) => jest.advanceTimersByTimeAsync(ms);

/** Lets that much of the steady clock's time pass, with real time for Redis to answer in. */
export function steadySleep(ms) {
  return new Promise((resolve) => {
    const interval = setInterval(() => resolve(clearInterval(interval)), ms);
  });
}

/** No fake clock reaches Redis, so this takes the time off each of its keys. */
export function ageKeys(client, ms) {
  const script = `for _, key in ipairs(redis.call("KEYS", "*")) do
    redis.call("PEXPIRE", key, redis.call("PTTL", key) - ARGV[1]) end`;
  return client.eval(script, 0, ms);
}
