import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, WINDOW, countingResolver, heldResolver, payApp } from "../support/app.js";
import { outcome, outcomes, tally } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { times } from "../support/wait.js";

const record = (value, ttlMs = 5000) => ({ value, ttlMs });

test("one timer forgets expired records, and stops when none is left", () => {
  jest.useFakeTimers();
  const store = new LocalLockStore();
  for (let i = 0; i < 1000; i++) store.release(`k${i}`, "a", record("r"));
  jest.advanceTimersByTime(4000);
  expect(jest.getTimerCount()).toBe(1);
  jest.advanceTimersByTime(2000);
  expect(jest.getTimerCount()).toBe(0);
});

test.each([
  ["count", { maxEntries: 2 }],
  ["bytes", { maxBytes: 100 }],
])("full by %s, it refuses new keys, forgets nothing, and recovers", (_limit, options) => {
  jest.useFakeTimers();
  const store = new LocalLockStore(options);
  store.tryAcquire("running", "a", 60_000);
  store.tryAcquire("done", "b", 60_000);
  store.release("done", "b", record("x".repeat(100), 500));

  expect(() => store.tryAcquire("new", "c", 1000)).toThrow(/full.*maxEntries or maxBytes/);
  expect(store.tryAcquire("running", "c", 1000).state).toBe("locked");
  expect(store.tryAcquire("done", "c", 1000).value).toBe("x".repeat(100));

  jest.advanceTimersByTime(500);
  expect(store.tryAcquire("new", "c", 1000).state).toBe("acquired");
});

test("a call that is running when the store fills up still leaves its record", () => {
  const store = new LocalLockStore({ maxBytes: 10 });
  store.tryAcquire("running", "a", 60_000);
  store.release("other", "b", record("x".repeat(10)));
  store.release("running", "a", record("kept"));
  expect(store.tryAcquire("running", "c", 1000).value).toBe("kept");
});

test("a full store is a store error, not a duplicate", async () => {
  const resolver = countingResolver();
  const stores = { REDIS: new LocalLockStore({ maxEntries: 1 }) };
  const { pay } = payApp(WINDOW, resolver, { stores });
  await pay();
  expect(outcome(await pay({ user: "bob" }))).toBe("DEBOUNCE_UNAVAILABLE");
  expect(outcome(await pay())).toBe("COMPLETED");
  expect(resolver.count).toBe(1);
  expect(warnings).toEqual([expect.stringContaining("LocalLockStore is full")]);
});

test.each([
  [{ maxEntries: 0 }, "maxEntries must be a positive whole number, but is 0"],
  [{ maxBytes: "1mb" }, 'maxBytes must be a positive whole number, but is "1mb"'],
  [{ maxRecords: 1 }, 'no option "maxRecords"'],
])("the options %j are refused", (options, message) => {
  expect(() => new LocalLockStore(options)).toThrow(message);
});

test.each([
  ["count", { maxEntries: 2 }],
  ["bytes", { maxBytes: 200 }],
])(
  "records that fill it by %s do not crowd out a field with no window",
  async (_limit, options) => {
    const stores = { REDIS: new LocalLockStore(options) };
    const windowed = payApp(`replay: true, ${WINDOW}`, () => "paid", { stores });
    for (const idempotencyKey of ["a", "b"]) await windowed.pay({ idempotencyKey });
    expect(outcome(await windowed.pay({ idempotencyKey: "c" }))).toBe("DEBOUNCE_UNAVAILABLE");

    const resolver = heldResolver();
    const { pay } = payApp("", resolver, { stores });
    for (const user of ["bob", "carol"]) pay({ user });
    expect([resolver.runs.length, outcome(await pay({ user: "bob" }))]).toEqual([2, "IN_PROGRESS"]);
  },
);

test("locks alone can still fill it", () => {
  const store = new LocalLockStore({ maxEntries: 1 });
  store.tryAcquire("a", "a", 60_000, 0);
  expect(() => store.tryAcquire("b", "b", 60_000, 0)).toThrow("full");
});

test("once results have taken most of maxBytes, a record keeps none, and nobody is refused", async () => {
  const resolver = jest.fn(() => "x".repeat(20_000));
  const stores = { REDIS: new LocalLockStore({ maxBytes: 100_000 }) };
  const { pay } = payApp(REPLAY, resolver, { stores });
  const everyone = () => outcomes(times(20, (user) => pay({ user, idempotencyKey: "k" })));
  const sizes = (answers) => tally(answers.map((it) => (it.length > 100 ? "a result" : it)));

  expect(sizes(await everyone())).toEqual({ "a result": 20 });
  expect(sizes(await everyone())).toEqual({ "a result": 2, COMPLETED: 18 });
  expect(outcome(await pay({ user: 19, idempotencyKey: "k" }, 1))).toBe("IDEMPOTENCY_KEY_MISMATCH");
  expect(resolver).toHaveBeenCalledTimes(20);
  expect(warnings).toEqual([expect.stringContaining("results have taken most of maxBytes")]);
});
