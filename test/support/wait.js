import { setTimeout as sleep } from "node:timers/promises";

export { sleep };

/** Milliseconds that no fake clock changes. */
export const realNow = () => process.uptime() * 1000;

export function deferred() {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
}

/** For a state that sends no event, such as a key's expiry. Answers with the first truthy value. */
export async function until(check, limitMs = 20_000) {
  for (const end = realNow() + limitMs; realNow() < end; await sleep(10)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Still false after ${limitMs} ms: ${check}`);
}

export function times(count, make) {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** A list that tests can wait on. */
export function journal() {
  const entries = [];
  let changed = deferred();
  return {
    entries,
    add(entry) {
      entries.push(entry);
      changed.resolve();
      changed = deferred();
    },
    async reaches(count, filter = () => true) {
      while (entries.filter(filter).length < count) await changed.promise;
      return entries.filter(filter)[count - 1];
    },
  };
}
