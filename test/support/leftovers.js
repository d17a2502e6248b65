// What the library keeps for a whole process would otherwise pass from one test to the next. It
// retries a release for as long as the store is down, and a test's store often never comes back.
import { drainDebounce } from "graphql-debounce-directive";
import { readFileSync } from "node:fs";
import { processWide } from "../../src/support/process-wide.js";
import { unfinished } from "../../src/support/unfinished.js";
import { watchIntervals } from "./intervals.js";

const { name, version } = JSON.parse(readFileSync("package.json", "utf8"));

let unfinishedCount = 0;
for (const [method, change] of Object.entries({ begin: 1, end: -1 })) {
  const original = unfinished[method];
  Object.defineProperty(unfinished, method, {
    value() {
      unfinishedCount += change;
      original.call(unfinished);
    },
  });
}

let stopIntervals;
export function watchForLeftovers() {
  stopIntervals = watchIntervals();
}

export function closeConnections() {
  const connections = processWide("connections", () => new Map());
  for (const connection of connections.values()) connection.disconnect();
  connections.clear();
}

/** The next test finds no timer running, nothing to drain, an empty LOCAL store and no warning used up. */
export async function dropLeftovers() {
  // Commands fail as their connections close, and that starts the last retries.
  await new Promise(setImmediate);
  stopIntervals();
  while (unfinishedCount > 0) unfinished.end();
  while (unfinishedCount < 0) unfinished.begin();
  processWide("schemaWarnings", () => new Set()).clear();
  globalThis[Symbol.for(`${name}.${version}`)].delete("localStore");
}

/**
 * A release that is still owed would count against the next test, and may keep the process alive.
 * Call this inside a `describe`, so that it runs while the test's connections are still open.
 */
export function drainAfterEach() {
  afterEach(async () => {
    jest.useRealTimers();
    expect(await drainDebounce(20_000)).toBe(true);
  });
}
