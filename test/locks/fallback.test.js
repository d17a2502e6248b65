import { LocalLockStore } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, heldResolver, outcome, outcomes, payApp } from "../support/app.js";
import { facade } from "../support/stores.js";
import { times } from "../support/wait.js";

// With onStoreError: "local", the store and its fallback both hand out locks around an outage.
let isDown, isSilent, store, stores, resolver, pay;
const localApp = (options) =>
  payApp(REPLAY, resolver, { stores, onStoreError: "local", ...options });
const healthyApp = (itsStore) => localApp({ stores: { REDIS: facade(itsStore) } });

beforeEach(() => {
  jest.useFakeTimers();
  [isDown, isSilent] = [false, false];
  store = new LocalLockStore();
  resolver = heldResolver();
  const tryAcquire = async (...args) => {
    if (isDown) throw new Error("down");
    return isSilent ? new Promise(() => {}) : store.tryAcquire(...args);
  };
  stores = { REDIS: facade(store, { tryAcquire }) };
  ({ pay } = localApp());
});

async function expectOneMoreRun(runsBefore, calls) {
  await jest.advanceTimersByTimeAsync(1000);
  expect(resolver.runs).toHaveLength(runsBefore + 1);
  resolver.runs.at(-1).finish("paid");
  expect(await outcomes(calls)).toEqual(calls.map(() => "paid"));
}

test("a waiter gets the failure of a call on the fallback, and a retry runs on the returned store", async () => {
  isDown = true;
  const calls = [pay(), pay()];
  await jest.advanceTimersByTimeAsync(10);
  isDown = false;
  resolver.runs[0].fail(new Error("declined"));
  expect(await outcomes(calls)).toEqual(["declined", "declined"]);
  await expectOneMoreRun(1, [pay()]);
});

test("a waiter on the store does not run beside a call that the fallback let in meanwhile", async () => {
  isDown = false;
  store.tryAcquire(PAY_KEY, "another server", 60_000);
  const waiter = pay();
  await jest.advanceTimersByTimeAsync(1);
  isDown = true;
  const later = pay();
  await jest.advanceTimersByTimeAsync(1);
  isDown = false;
  store.release(PAY_KEY, "another server");
  await expectOneMoreRun(0, [waiter, later]);
});

test("a duplicate of a call on the fallback does not wait for a silent store", async () => {
  [isDown, isSilent] = [false, true];
  const first = pay();
  await jest.advanceTimersByTimeAsync(1000);
  const duplicate = pay();
  resolver.runs[0].finish("paid");
  expect([await first, await duplicate].map(outcome)).toEqual(["paid", "paid"]);
});

async function succeedDuringOutage() {
  isDown = true;
  const first = pay();
  (await resolver.run()).finish("paid");
  await first;
}

test("a result from one store's outage is not replayed by a schema on another store", async () => {
  await succeedDuringOutage();
  await expectOneMoreRun(1, [healthyApp(new LocalLockStore()).pay()]);
});

test("it is replayed by a schema on the same store, whatever its timing", async () => {
  await succeedDuringOutage();
  expect(outcome(await localApp({ leaseMs: 5000 }).pay())).toBe("paid");
});

test("a call on the fallback is waited for by a schema with other timing", async () => {
  isDown = true;
  await expectOneMoreRun(0, [pay(), localApp({ leaseMs: 5000 }).pay()]);
});

test.each([
  ["is free", 0],
  ["is locked for a while by a call that fails", 3000],
])("a success during an outage reaches the returned store if the key %s", async (_how, lockMs) => {
  await succeedDuringOutage();
  await jest.advanceTimersByTimeAsync(20_000);
  store.tryAcquire(PAY_KEY, "another server", lockMs);
  isDown = false;
  await jest.advanceTimersByTimeAsync(lockMs + 500);
  expect(outcome(await healthyApp(store).pay())).toBe("paid");
  expect(store.tryAcquire(PAY_KEY, "another server", 1).ttlMs).toBe(39_500 - lockMs);
});

test("a call on the fallback keeps its lock beyond a lease", async () => {
  isDown = true;
  pay();
  await jest.advanceTimersByTimeAsync(60_000);
  expect(resolver.runs[0].signal.aborted).toBe(false);
});

test("with no room left for records, the fallback refuses new keys and forgets nothing", async () => {
  isDown = true;
  resolver = () => "x".repeat(800_000);
  const app = localApp();
  const answers = [];
  for (let user = 0; user < 70; user++) answers.push(outcome(await app.pay({ user })).slice(0, 20));
  expect(answers.at(-1)).toBe("DEBOUNCE_UNAVAILABLE");
  expect(outcome(await app.pay({ user: 0 }))).toHaveLength(800_000);
  expect(app.events.at(-1).type).toBe("replayed");
});

test("a call that was running then still gets its window, and a plain lock still works", async () => {
  isDown = true;
  const running = pay();
  const run = await resolver.run();
  resolver = () => "x".repeat(800_000);
  const app = localApp();
  for (let user = 0; user < 70; user++) await app.pay({ user });
  run.finish("paid");
  await running;
  const plain = payApp("", () => "ran", { stores, onStoreError: "local" });
  expect(outcome(await plain.pay({ user: "carol" }))).toBe("ran");
  isDown = false;
  await jest.advanceTimersByTimeAsync(500);
  expect(outcome(await healthyApp(store).pay())).toBe("COMPLETED");
});

test("waiters get the failure of a call on the fallback that ends before they have queued", async () => {
  isDown = true;
  resolver = jest.fn(() => "paid").mockReturnValueOnce(new Error("declined"));
  const app = localApp();
  expect(await outcomes(times(3, () => app.pay()))).toEqual(Array(3).fill("declined"));
});

test("the lock that an owed record takes is given back if it lands after the window", async () => {
  const queued = [];
  const frozen =
    (method) =>
    (...args) =>
      isDown
        ? new Promise((answer) => queued.push(() => answer(store[method](...args))))
        : store[method](...args);
  const options = {
    stores: {
      REDIS: facade(store, { tryAcquire: frozen("tryAcquire"), release: frozen("release") }),
    },
  };
  isDown = true;
  payApp("windowMs: 2000", () => "paid", {
    ...options,
    onStoreError: "local",
    leaseMs: 2000,
  }).pay();
  await jest.advanceTimersByTimeAsync(5000);
  isDown = false;
  for (const answer of queued) answer();
  await jest.advanceTimersByTimeAsync(500);
  expect(store.tryAcquire(PAY_KEY, "another server", 1).state).toBe("acquired");
});
