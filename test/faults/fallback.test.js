import { LocalLockStore } from "../../src/index.js";
import { REPLAY, heldResolver, outcomes, payApp } from "../support/app.js";
import { facade } from "../support/stores.js";

// With onStoreError: "local", the store and its fallback both hand out locks around an outage.
let isDown, store, resolver, pay;
// The fallback is one per process, so each test has keys of its own.
let testCount = 0;
const key = () => `test${testCount}:pay:alice:Mutation.pay`;

beforeEach(() => {
  jest.useFakeTimers();
  store = new LocalLockStore();
  resolver = heldResolver();
  const tryAcquire = async (...args) =>
    isDown ? Promise.reject(new Error("down")) : store.tryAcquire(...args);
  const stores = { REDIS: facade(store, { tryAcquire }) };
  ({ pay } = payApp(REPLAY, resolver, {
    stores,
    onStoreError: "local",
    namespace: `test${++testCount}`,
  }));
});

async function expectOneMoreRun(runsBefore, calls) {
  await jest.advanceTimersByTimeAsync(1000);
  expect(resolver.runs).toHaveLength(runsBefore + 1);
  resolver.runs.at(-1).finish("paid");
  expect(await outcomes(calls)).toEqual(calls.map(() => "paid"));
}

test("a waiter on the fallback and a retry on the returned store do not both run", async () => {
  isDown = true;
  const [first, waiter] = [pay(), pay()];
  await jest.advanceTimersByTimeAsync(10);
  isDown = false;
  resolver.runs[0].fail(new Error("declined"));
  await first;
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
