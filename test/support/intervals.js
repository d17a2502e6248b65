// Every timer of the library is an interval, so whoever knows the intervals can stop it all.
const { setInterval } = globalThis;
let started;

export function watchedSetInterval(...args) {
  const interval = setInterval(...args);
  started?.push(interval);
  return interval;
}

export function watchIntervals() {
  started = [];
}

/** Stops those that were started since `watchIntervals`. */
export function stopIntervals() {
  for (const interval of started ?? []) clearInterval(interval);
  started = undefined;
}
