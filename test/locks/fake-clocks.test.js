import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, WINDOW, countingResolver } from "../support/app.js";
import { outcome, outcomes, payApp, tally } from "../support/app.js";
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

  test("a deadline that begins now ends, though the fake clock had one running", async () => {
    const silent = () => ({ tryAcquire: () => new Promise(() => {}) });
    const { pay } = appWith("", countingResolver(), silent, { storeTimeoutMs: 50 });
    pay({ user: "bob" });
    jest.useRealTimers();
    expect(outcome(await pay())).toBe("DEBOUNCE_UNAVAILABLE");
  });
});
