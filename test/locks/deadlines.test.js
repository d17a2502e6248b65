import { LocalLockStore } from "graphql-debounce-directive";
import { WINDOW, countingResolver, heldResolver, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { facade } from "../support/stores.js";
import { deferred } from "../support/wait.js";

const UNAVAILABLE = "DEBOUNCE_UNAVAILABLE";
const never = () => new Promise(() => {});
let store;

beforeEach(() => {
  jest.useFakeTimers();
  store = new LocalLockStore();
});

const appWith = (overrides, options, directive = "") =>
  payApp(directive, countingResolver(), {
    stores: { REDIS: facade(store, overrides) },
    ...options,
  });

async function outcomeAfter(ms, response) {
  let answer = "no answer yet";
  response.then((value) => (answer = outcome(value)));
  await jest.advanceTimersByTimeAsync(ms);
  return answer;
}

test("a failing store is not flooded with give-backs, and they end with the lease", async () => {
  const down = () => Promise.reject(new Error("down"));
  const release = jest.fn(down);
  const { pay } = appWith({ tryAcquire: down, release });
  for (let i = 0; i < 100; i++) await pay();
  release.mockClear();
  await jest.advanceTimersByTimeAsync(60_000);
  expect(release.mock.calls.length).toBeLessThanOrEqual(40);
  expect(jest.getTimerCount()).toBe(0);
});

test.each([1, 30, 1000, 7777])(
  "a silent store is given up on within storeTimeoutMs: %i",
  async (ms) => {
    const response = appWith({ tryAcquire: never }, { storeTimeoutMs: ms }).pay();
    const early = Math.floor(0.9 * ms);
    expect(await outcomeAfter(early, response)).toBe("no answer yet");
    expect(await outcomeAfter(ms - early, response)).toBe(UNAVAILABLE);
  },
);

test("a silent release delays the result by one deadline at most", async () => {
  expect(await outcomeAfter(1000, appWith({ release: never }).pay())).toBe(1);
});

test("a store that never answers its old calls is tried again once it works", async () => {
  const tryAcquire = jest.fn(never);
  const release = jest.fn(never);
  const { pay } = appWith({ tryAcquire, release });
  for (let user = 0; user < 10; user++) pay({ user });
  expect(await outcomeAfter(1000, pay())).toBe(UNAVAILABLE);
  expect(await outcomeAfter(0, pay())).toBe(UNAVAILABLE);
  tryAcquire.mockImplementation(store.tryAcquire.bind(store));
  release.mockImplementation(store.release.bind(store));
  await jest.advanceTimersByTimeAsync(4000);
  expect(await outcomeAfter(0, pay())).toBe(1);
});

test("a stall that nobody has met for a while refuses no call", async () => {
  const tryAcquire = jest.fn(never);
  const { pay } = appWith({ tryAcquire, release: never });
  for (let user = 0; user < 10; user++) pay({ user });
  await jest.advanceTimersByTimeAsync(1000);
  tryAcquire.mockImplementation(async () => ({ state: "locked" }));
  jest.setSystemTime(Date.now() + 60_000);
  const answers = await Promise.all([pay({ user: "a" }), pay({ user: "b" })]);
  expect(answers.map(outcome)).toEqual(["IN_PROGRESS", "IN_PROGRESS"]);
});

test("one silent shard does not stop calls to the others", async () => {
  const tryAcquire = async (key, ...rest) =>
    key.includes("stuck") ? never() : store.tryAcquire(key, ...rest);
  const { pay } = appWith({ tryAcquire });
  for (let i = 1; i <= 30; i++) {
    pay({ user: `stuck${i}` });
    expect(await outcomeAfter(100, pay())).toBe(i);
  }
  expect(warnings).toHaveLength(1);
});

test("callers of a silent shard cost a holder on another neither its lease nor its neighbours' service", async () => {
  const sharded =
    (method) =>
    async (key, ...rest) =>
      key.includes("stuck") ? never() : store[method](key, ...rest);
  const stores = {
    REDIS: Object.fromEntries(
      ["tryAcquire", "extend", "release"].map((name) => [name, sharded(name)]),
    ),
  };
  const resolver = heldResolver();
  const { pay } = payApp("", resolver, { stores });
  // Its give-back times out again and again, which must not count as a silent store.
  pay({ user: "stuck once" });
  await jest.advanceTimersByTimeAsync(30_000);
  expect(await outcomeAfter(0, pay())).toBe("no answer yet");
  for (let i = 0; i < 300; i++) await outcomeAfter(100, pay({ user: `stuck${i}` }));
  expect(resolver.runs.map(({ signal }) => signal.aborted)).toEqual([false]);
});

test("give-backs to a silent shard do not hold up a record that another is owed", async () => {
  let isDown = true;
  const { pay } = appWith(
    {
      tryAcquire: (key, ...rest) =>
        key.includes("stuck") ? never() : store.tryAcquire(key, ...rest),
      release: async (key, ...rest) => {
        if (key.includes("stuck")) return never();
        if (isDown) throw new Error("blip");
        store.release(key, ...rest);
      },
    },
    {},
    WINDOW,
  );
  for (let i = 0; i < 200; i++) pay({ user: `stuck${i}` });
  await jest.advanceTimersByTimeAsync(3000);
  expect(await outcomeAfter(20, pay())).toBe(1);
  isDown = false;
  await jest.advanceTimersByTimeAsync(2500);
  expect(await outcomeAfter(0, appWith().pay())).toBe("COMPLETED");
});

test("an acquire that overtakes its give-back is given back again", async () => {
  const arrives = deferred();
  const tryAcquire = (...args) => arrives.promise.then(() => store.tryAcquire(...args));
  expect(await outcomeAfter(2000, appWith({ tryAcquire }).pay())).toBe(UNAVAILABLE);
  arrives.resolve();
  await jest.advanceTimersByTimeAsync(0);
  expect(await outcomeAfter(0, appWith().pay())).toBe(1);
});

test("a lock that ran out on its way to us is not used", async () => {
  const arrives = deferred();
  const tryAcquire = jest.fn(store.tryAcquire.bind(store)).mockImplementationOnce((...args) => {
    const answer = store.tryAcquire(...args);
    return arrives.promise.then(() => answer);
  });
  const response = appWith({ tryAcquire }, { leaseMs: 100 }).pay();
  await jest.advanceTimersByTimeAsync(200);
  store.tryAcquire(tryAcquire.mock.calls[0][0], "successor", 60_000);
  arrives.resolve();
  expect(await outcomeAfter(0, response)).toBe("IN_PROGRESS");
});

test("the leftover of a failed release does not refuse the next call", async () => {
  let isBroken = true;
  const release = async (...args) =>
    isBroken ? Promise.reject(new Error("down")) : store.release(...args);
  const { pay } = appWith({ release });
  expect(outcome(await pay())).toBe(1);
  expect(outcome(await pay())).toBe(UNAVAILABLE);
  isBroken = false;
  expect(outcome(await pay())).toBe(2);
});

test("a holder that cannot renew hears of it before the store lets a successor in", async () => {
  const resolver = heldResolver();
  payApp("", resolver, { stores: { REDIS: facade(store, { extend: never }) } }).pay();
  await jest.advanceTimersByTimeAsync(9999);
  expect(resolver.runs[0].signal.aborted).toBe(true);
});

test("a late holder's record is stored if its successor fails", async () => {
  const resolver = heldResolver();
  const [here, there] = [{ maxHoldMs: 100 }, {}].map((options) =>
    payApp(WINDOW, resolver, { stores: { REDIS: facade(store) }, ...options }),
  );
  const late = here.pay();
  await jest.advanceTimersByTimeAsync(200);
  const successor = there.pay();
  resolver.runs[0].finish("paid");
  await late;
  resolver.runs[1].fail(new Error("declined"));
  expect(await outcomeAfter(500, successor)).toBe("declined");
  expect(await outcomeAfter(0, there.pay())).toBe("COMPLETED");
});

test("a record that is written late has only the rest of its window", async () => {
  const release = jest.fn(() => Promise.reject(new Error("down")));
  await appWith({ release }, {}, WINDOW).pay();
  await jest.advanceTimersByTimeAsync(20_000);
  release.mockImplementation(store.release.bind(store));
  await jest.advanceTimersByTimeAsync(1000);
  expect((await appWith().pay()).errors[0].extensions.retryAfterMs).toBe(39_000);
});

test.each([true, undefined, { state: "taken" }, { state: "recorded" }])(
  "a store that answers %p has failed, and the operator is told what it should answer",
  async (answer) => {
    expect(outcome(await appWith({ tryAcquire: () => answer }).pay())).toBe(UNAVAILABLE);
    expect(warnings).toEqual([expect.stringContaining('not { state: "acquired" }')]);
  },
);
