import { drainDebounce } from "graphql-debounce-directive";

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

/**
 * ioredis leaves timers that no option shortens, and that make a worker exit late: one when it closes
 * a Sentinel's or a Cluster's connection, and one after a large reply. The library's are left as they are.
 */
export function unrefClientTimers() {
  beforeAll(() => {
    for (const name of ["setTimeout", "setInterval"]) {
      const original = globalThis[name];
      jest.spyOn(globalThis, name).mockImplementation((...args) => {
        const timer = original(...args);
        const isOfClient = /node_modules.(ioredis|redis-parser)/.test(new Error().stack);
        return isOfClient ? timer.unref() : timer;
      });
    }
  });
}
