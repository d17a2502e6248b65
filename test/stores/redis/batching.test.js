import { RedisLockStore } from "graphql-debounce-directive";
import {
  REPLAY,
  WINDOW,
  heldResolver,
  outcome,
  outcomes,
  payApp,
  tally,
} from "../../support/app.js";
import { clientOf, commandCounts, describeWithRedis, redisForTest } from "../../support/stores.js";
import { times } from "../../support/wait.js";

describeWithRedis("what is sent to Redis", () => {
  let client, store, scripts;
  const states = async (promises) =>
    (await Promise.allSettled(promises)).map(({ value, reason }) => value?.state ?? reason.message);

  beforeEach(async () => {
    client = clientOf(await redisForTest());
    store = new RedisLockStore(client);
    await store.release("load the scripts", "a").then(() => store.extend("both", "a", 1));
    await client.config("RESETSTAT");
    scripts = jest.spyOn(client, "evalsha").mock.calls;
  });

  test("a lone call is a SET, sent at once, and one script call", async () => {
    const set = jest.spyOn(client, "set");
    const acquired = store.tryAcquire("k", "a", 1000);
    expect(set).toHaveBeenCalledTimes(1);
    await acquired;
    const released = store.release("k", "a");
    expect(scripts).toHaveLength(1);
    await released;
    expect(await commandCounts(client)).toEqual({ set: 1, evalsha: 1, get: 1, del: 1 });
  });

  test.each([
    [WINDOW, "COMPLETED"],
    [REPLAY, "paid"],
  ])("a lone duplicate on a field with %s is one command", async (directive, answer) => {
    const { pay } = payApp(directive, () => "paid", { redis: client, storeTimeoutMs: 5000 });
    await pay();
    const commands = jest.spyOn(client, "sendCommand");
    expect(outcome(await pay())).toBe(answer);
    expect(commands).toHaveBeenCalledTimes(1);
  });

  test("the operations of one turn share script calls of bounded count", async () => {
    const all = await states(times(1000, (i) => store.tryAcquire(`k${i}`, "a", 60_000)));
    expect(tally(all)).toEqual({ acquired: 1000 });
    expect(scripts.length).toBeLessThan(50);
    expect(Math.max(...scripts.map(([, keyCount]) => keyCount))).toBeLessThanOrEqual(32);
  });

  test.each([20_000, 100_000])(
    "records of %i bytes make no long command or reply",
    async (size) => {
      const value = "x".repeat(size);
      await Promise.all(times(20, (i) => store.release(`k${i}`, "a", { value, ttlMs: 60_000 })));
      const found = await Promise.all(times(20, (i) => store.tryAcquire(`k${i}`, "b", 1000)));
      expect(found.every((result) => result.value === value)).toBe(true);
      const replies = await Promise.all(client.evalsha.mock.results.map((result) => result.value));
      for (const message of [...scripts, ...replies]) {
        const lengths = [message].flat(2).map((part) => part.length ?? 0);
        expect(lengths.reduce((sum, length) => sum + length)).toBeLessThan(270_000);
      }
    },
  );

  test("records that share a script call each reach their own key, whatever their characters", async () => {
    const values = ["ü🙂", "", "a\nrecord9=1,b", "plain"];
    await Promise.all(
      values.flatMap((value, i) => [
        store.tryAcquire(`between${i}`, "a", 60_000),
        store.release(`k${i}`, "a", { value, ttlMs: 60_000 }),
      ]),
    );
    expect(scripts).toHaveLength(1);
    const stored = await client.mget(times(4, (i) => `k${i}`));
    expect(stored).toEqual(values.map((value) => `record:${value}`));
  });

  test("a key of the wrong type fails only its own call", async () => {
    await client.lpush("k2", "a list");
    expect(await states(times(4, (i) => store.tryAcquire(`k${i}`, "a", 1000)))).toEqual([
      "acquired",
      "acquired",
      expect.stringContaining("WRONGTYPE"),
      "acquired",
    ]);
  });

  test("a key that the ACL forbids fails only its own call", async () => {
    await client.acl("SETUSER", "default", "resetkeys", "~k[013]");
    expect(await states(times(4, (i) => store.tryAcquire(`k${i}`, "a", 1000)))).toEqual([
      "acquired",
      "acquired",
      expect.stringContaining("NOPERM"),
      "acquired",
    ]);
  });

  test.each([
    ["refused", "", "IN_PROGRESS"],
    ["replayed", REPLAY, "paid"],
  ])(
    "a duplicate of a call in this process is %s with no command",
    async (_how, directive, answer) => {
      const resolver = heldResolver();
      const { pay } = payApp(directive, resolver, { redis: client, storeTimeoutMs: 5000 });
      const first = pay();
      const simultaneous = pay();
      const run = await resolver.run();
      const later = times(10, () => pay());
      await new Promise(setImmediate);
      run.finish("paid");
      expect(outcome(await first)).toBe("paid");
      expect(tally(await outcomes([simultaneous, ...later]))).toEqual({ [answer]: 11 });
      const firstCallsOwn = directive ? { evalsha: 2, set: 2 } : { evalsha: 1, set: 1, del: 1 };
      expect(await commandCounts(client)).toEqual({ get: 1, ...firstCallsOwn });
    },
  );

  test("rebuilding a schema adds no listeners to the client", () => {
    const before = client.listenerCount("ready");
    times(20, () => payApp("", () => 1, { stores: { REDIS: new RedisLockStore(client) } }));
    expect(client.listenerCount("ready")).toBe(before);
  });
});

test("RedisLockStore refuses a URL without showing it", () => {
  expect(() => new RedisLockStore("redis://:secret@127.0.0.1")).toThrow(
    "RedisLockStore needs an ioredis 5 or 6 client, but got a string.",
  );
});
