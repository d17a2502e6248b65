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
