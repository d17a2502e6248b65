// Every timer of the library is an interval, so whoever knows the intervals can stop it all.
const { setInterval } = globalThis;
const started = [];

export function watchedSetInterval(...args) {
  const interval = setInterval(...args);
  started.push(interval);
  return interval;
}

/** Answers with a function that stops every interval that is started from now on. */
export function watchIntervals() {
  const first = started.length;
  return () => started.splice(first).forEach((interval) => clearInterval(interval));
}
