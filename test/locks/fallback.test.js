import { LocalLockStore } from "../../src/index.js";
import { REPLAY, heldResolver, outcome, outcomes, payApp } from "../support/app.js";
import { facade } from "../support/stores.js";

// With onStoreError: "local", the store and its fallback both hand out locks around an outage.
let isDown, isSilent, store, resolver, pay;
// The fallback is one per process, so each test has keys of its own.
let testCount = 0;
const key = () => `test${testCount}:pay:alice:Mutation.pay`;

beforeEach(() => {
  jest.useFakeTimers();
  isSilent = false;
  store = new LocalLockStore();
  resolver = heldResolver();
  const tryAcquire = async (...args) => {
    if (isDown) throw new Error("down");
    return isSilent ? new Promise(() => {}) : store.tryAcquire(...args);
  };
  const stores = { REDIS: facade(store, { tryAcquire }) };
  ({ pay } = payApp(REPLAY, resolver, {
    stores,
    onStoreError: "local",
    namespace: `test${++testCount}`,
  }));
});

async function failOnFallbackAsStoreReturns() {
  isDown = true;
  const [first, waiter] = [pay(), pay()];
  await jest.advanceTimersByTimeAsync(10);
  isDown = false;
  resolver.runs[0].fail(new Error("declined"));
  await first;
  return { waiter };
}

async function expectOneMoreRun(runsBefore, calls) {
  await jest.advanceTimersByTimeAsync(1000);
  expect(resolver.runs).toHaveLength(runsBefore + 1);
  resolver.runs.at(-1).finish("paid");
  expect(await outcomes(calls)).toEqual(calls.map(() => "paid"));
}

test("a waiter on the fallback and a retry on the returned store do not both run", async () => {
  const { waiter } = await failOnFallbackAsStoreReturns();
  await expectOneMoreRun(1, [waiter, pay()]);
});

test("a waiter on the store does not run beside a call that the fallback let in meanwhile", async () => {
  isDown = false;
  store.tryAcquire(key(), "another server", 60_000);
  const waiter = pay();
  await jest.advanceTimersByTimeAsync(1);
  isDown = true;
  const later = pay();
  await jest.advanceTimersByTimeAsync(1);
  isDown = false;
  store.release(key(), "another server");
  await expectOneMoreRun(0, [waiter, later]);
});

test.each([
  ["finds the result of a retry that overtook it", true],
  ["runs under the store's lock", false],
])("once the store is back, a waiter on the fallback %s", async (_what, isOvertaken) => {
  const { waiter } = await failOnFallbackAsStoreReturns();
  if (isOvertaken) await Promise.all([pay(), resolver.run(2).then((run) => run.finish("paid"))]);
  await expectOneMoreRun(1, [waiter]);
  expect(store.tryAcquire(key(), "another server", 1).state).toBe("recorded");
});

test("a duplicate of a call on the fallback does not wait for a silent store", async () => {
  [isDown, isSilent] = [false, true];
  const first = pay();
  await jest.advanceTimersByTimeAsync(1000);
  const duplicate = pay();
  resolver.runs[0].finish("paid");
  expect([await first, await duplicate].map(outcome)).toEqual(["paid", "paid"]);
});
