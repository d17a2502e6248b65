import { LocalLockStore, drainDebounce } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, outcome, payApp } from "../support/app.js";
import { facade } from "../support/stores.js";
import { deferred } from "../support/wait.js";

const down = () => Promise.reject(new Error("down"));
const pass = (ms) => jest.advanceTimersByTimeAsync(ms);

/** A store whose methods can be made to misbehave, on a fake clock. */
function storeForTest() {
  jest.useFakeTimers();
  const store = new LocalLockStore();
  const tryAcquire = jest.fn((...args) => store.tryAcquire(...args));
  const release = jest.fn((...args) => store.release(...args));
  const stores = { REDIS: facade(store, { tryAcquire, release }) };
  const stateForOthers = () => store.tryAcquire(PAY_KEY, "another server", 1).state;
  return { store, tryAcquire, release, stores, stateForOthers };
}

const ENDINGS = [
  ["a grant", (answer) => answer],
  ["an error", down],
  ["nonsense", () => "OK"],
];

describe("the acquire by which an owed record reaches the store", () => {
  /** A success whose release fails. Each later acquire is `retry`. */
  async function oweRecord({ store, tryAcquire, release, stores }, windowMs, retry) {
    release.mockImplementationOnce(down);
    tryAcquire.mockImplementation(retry).mockImplementationOnce(store.tryAcquire.bind(store));
    await payApp(`windowMs: ${windowMs}`, () => "paid", { stores }).pay();
  }

  test.each(ENDINGS)("leaves no lock if it lands after the window, with %s", async (_, end) => {
    const world = storeForTest();
    const landing = deferred();
    const late = (...args) => landing.promise.then(() => end(world.store.tryAcquire(...args)));
    await oweRecord(world, 500, late);
    await pass(3000);
    landing.resolve();
    await pass(300);
    expect(world.stateForOthers()).toBe("acquired");
  });

  test.each(ENDINGS.slice(1))("leaves no lock if it is answered with %s", async (_, end) => {
    const world = storeForTest();
    await oweRecord(world, 15_000, (...args) => end(world.store.tryAcquire(...args)));
    await pass(15_500);
    expect(world.stateForOthers()).toBe("acquired");
  });

  test("does not free the key ahead of the record if it is granted late", async () => {
    const world = storeForTest();
    const landing = deferred();
    await oweRecord(world, 5000, down);
    world.tryAcquire.mockImplementationOnce((...args) =>
      landing.promise.then(() => world.store.tryAcquire(...args)),
    );
    await pass(2000);
    landing.resolve();
    await pass(300);
    expect(world.stateForOthers()).toBe("locked");
    await pass(3000);
  });
});

test.each(ENDINGS)("a call's acquire leaves no lock if it lands late, with %s", async (_, end) => {
  const { store, tryAcquire, stores, stateForOthers } = storeForTest();
  const landing = deferred();
  tryAcquire.mockImplementationOnce((...args) =>
    landing.promise.then(() => end(store.tryAcquire(...args))),
  );
  const response = payApp("", () => "paid", { stores }).pay();
  await pass(2000);
  expect(outcome(await response)).toBe("DEBOUNCE_UNAVAILABLE");
  landing.resolve();
  await pass(0);
  expect(stateForOthers()).toBe("acquired");
});

test("a drain waits for a poll that has outlasted its waiter, and for the lock that it wins", async () => {
  const { store, tryAcquire, release, stores, stateForOthers } = storeForTest();
  const [grant, freeing] = [deferred(), deferred()];
  tryAcquire
    .mockReturnValueOnce({ state: "locked" })
    .mockImplementationOnce((...args) => grant.promise.then(() => store.tryAcquire(...args)));
  release.mockImplementationOnce((...args) => freeing.promise.then(() => store.release(...args)));
  const response = payApp(REPLAY, () => "paid", { stores, waitMs: 50 }).pay();
  await pass(50);
  expect(outcome(await response)).toBe("IN_PROGRESS");

  const onDrained = jest.fn();
  drainDebounce().then(onDrained);
  for (const step of [grant, freeing]) {
    await pass(10);
    expect(onDrained).not.toHaveBeenCalled();
    step.resolve();
  }
  await pass(10);
  expect(onDrained).toHaveBeenCalledWith(true);
  expect(stateForOthers()).toBe("acquired");
});

test("a waiter whose store fails is not told that the operation did not run", async () => {
  const { tryAcquire, stores } = storeForTest();
  tryAcquire.mockImplementation(down).mockReturnValueOnce({ state: "locked" });
  const { pay } = payApp(REPLAY, () => "paid", { stores });
  const waiter = pay();
  await pass(10);
  const extensions = { code: "DEBOUNCE_UNAVAILABLE", status: 503 };
  expect((await waiter).errors).toMatchObject([
    {
      message: "An earlier call's outcome is not known yet. Please try again shortly.",
      extensions,
    },
  ]);
  expect((await pay()).errors).toMatchObject([
    { message: "The operation was not run. Please try again shortly.", extensions },
  ]);
});
