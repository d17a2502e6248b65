import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, WINDOW, countingResolver, heldResolver } from "../support/app.js";
import { outcome, outcomes, payApp, tally } from "../support/app.js";
import { runProgram } from "../support/programs.js";
import { PATIENT, clientOf, describeWithRedis, facade, redisForTest } from "../support/stores.js";
import { times, until } from "../support/wait.js";

const burst = async (pay, name) => tally(await outcomes(times(5, (i) => pay({ user: name + i }))));

describeWithRedis("concurrent Redis calls", () => {
  test.each([
    ["a client", clientOf],
    ["the library's connection", ({ url }) => url],
  ])("on %s work under a fake clock and after it", async (_what, connect) => {
    const { pay } = payApp(REPLAY, () => "paid", {
      redis: connect(await redisForTest()),
      ...PATIENT,
    });
    await pay();
    jest.useFakeTimers();
    expect(await burst(pay, "fake")).toEqual({ paid: 5 });
    jest.useRealTimers();
    expect(await burst(pay, "real")).toEqual({ paid: 5 });
  });

  test("open the library's connection under a fake clock, and keep it afterwards", async () => {
    const { url } = await redisForTest();
    jest.useFakeTimers({ doNotFake: ["nextTick"] });
    const { pay } = payApp(REPLAY, () => "paid", { redis: url, ...PATIENT });
    expect(await burst(pay, "fake")).toEqual({ paid: 5 });
    jest.useRealTimers();
    expect(await burst(pay, "real")).toEqual({ paid: 5 });
  });

  test("work if the library itself was loaded under a fake clock", async () => {
    const env = { REDIS_URL: (await redisForTest()).url };
    expect(await runProgram("loaded-under-fake-clock", { env })).toMatch(/^fake 5\nreal 5$/m);
  });
});

test("a fake clock advances a LOCAL window", async () => {
  const { pay } = payApp(`lock: LOCAL, ${WINDOW}`, countingResolver());
  await pay();
  jest.useFakeTimers();
  expect(outcome(await pay())).toBe("COMPLETED");
  jest.advanceTimersByTime(60_001);
  expect(outcome(await pay())).toBe(2);
});

describe("after a fake clock that ran far ahead is removed", () => {
  const appWith = (directive, resolver, overrides, options) => {
    jest.useFakeTimers();
    jest.advanceTimersByTime(86_400_000);
    const store = new LocalLockStore();
    const stores = { REDIS: facade(store, overrides?.(store)) };
    return payApp(directive, resolver, { stores, ...options });
  };

  test("a window that it began ends on time", async () => {
    const { pay } = appWith("windowMs: 100", countingResolver());
    await pay();
    jest.useRealTimers();
    await until(async () => outcome(await pay()) === 2);
  });

  test("a lock that it began is still lost at maxHoldMs, and its waiter runs", async () => {
    const resolver = heldResolver();
    const app = appWith(REPLAY, resolver, undefined, { maxHoldMs: 100 });
    const [, waiter] = [app.pay(), app.pay()];
    jest.useRealTimers();
    (await resolver.run(2)).finish("paid");
    expect(outcome(await waiter)).toBe("paid");
  });

  test("a deadline that it began still ends", async () => {
    const silent = () => ({ tryAcquire: () => new Promise(() => {}) });
    const response = appWith("", countingResolver(), silent, { storeTimeoutMs: 50 }).pay();
    jest.useRealTimers();
    expect(outcome(await response)).toBe("DEBOUNCE_UNAVAILABLE");
  });

  test("a release that failed under it is still made", async () => {
    const release = jest.fn(() => Promise.reject(new Error("down")));
    await appWith("", countingResolver(), () => ({ release })).pay();
    jest.useRealTimers();
    await new Promise((made) => release.mockImplementation(made));
    expect(release).toHaveBeenCalledTimes(3);
  });
});
