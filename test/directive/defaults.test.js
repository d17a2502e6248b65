import { LocalLockStore } from "graphql-debounce-directive";
import { processWide } from "../../src/support/process-wide.js";
import { REPLAY, heldResolver, payApp } from "../support/app.js";

test("by default a lease is 10 s, a duplicate waits 10 s, and a lock is held for an hour", async () => {
  jest.useFakeTimers();
  const store = new LocalLockStore();
  const tryAcquire = jest.spyOn(store, "tryAcquire");
  const { pay, events } = payApp(REPLAY, heldResolver(), { stores: { REDIS: store } });
  pay();
  pay();
  await jest.advanceTimersByTimeAsync(10_000);
  jest.advanceTimersByTime(3_600_000);
  expect(tryAcquire.mock.calls[0][2]).toBe(10_000);
  expect(events.map(({ type, durationMs }) => [type, durationMs])).toEqual([
    ["acquired", 0],
    ["duplicate", 10_000],
    ["lost", 3_600_000],
  ]);
});

// No call is made, so the connection is never opened.
test("with no options and no REDIS_URL, REDIS means the Redis on this machine", () => {
  payApp("", heldResolver());
  expect([...processWide("connections", () => new Map()).keys()]).toEqual([
    "redis://127.0.0.1:6379",
  ]);
});

test("by default the local store is full at 250,000 entries or 64 MiB", () => {
  jest.useFakeTimers();
  const many = new LocalLockStore();
  for (let i = 0; i < 250_000; i++) many.tryAcquire(`k${i}`, "a", 1000);
  expect(() => many.tryAcquire("one more", "a", 1000)).toThrow("250000 entries");

  const large = new LocalLockStore();
  large.release("a", "a", { value: "x".repeat(64 * 2 ** 20 - 2), ttlMs: 1000 });
  expect(large.tryAcquire("b", "a", 1000).state).toBe("acquired");
  large.release("b", "a", { value: "", ttlMs: 1000 });
  expect(() => large.tryAcquire("c", "a", 1000)).toThrow("full");
});
