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
 * Sentinel and Cluster clients make clients of their own, and closing one of those can leave a 2 s
 * timer that no option shortens. The library makes no such timers, so none of its own are hidden.
 */
export function unrefClientTimers() {
  const original = setTimeout;
  beforeAll(() => {
    jest.spyOn(globalThis, "setTimeout").mockImplementation((...args) => original(...args).unref());
  });
}
