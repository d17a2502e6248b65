import { LocalLockStore, RedisLockStore, drainDebounce } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, outcome, outcomes, payApp, tally } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { drainAfterEach } from "../support/leftovers.js";
import {
  PATIENT,
  clientOf,
  describeWithRedis,
  facade,
  proxyForTest,
  redisForTest,
} from "../support/stores.js";
import { useSteadyClock } from "../support/time.js";
import { deferred, times, until } from "../support/wait.js";

const LARGE = "x".repeat(1_000_000);
const lengthOf = (response) => outcome(response).length;

describeWithRedis("large records", () => {
  drainAfterEach();

  async function slowLink(bytesPerSecond) {
    useSteadyClock();
    const server = await redisForTest();
    const proxy = await proxyForTest(server.port);
    proxy.throttle(bytesPerSecond);
    return { server, redis: proxy.url };
  }

  test("one that takes longer than storeTimeoutMs on its link is stored and replayed", async () => {
    const { redis } = await slowLink(1_000_000);
    const resolver = jest.fn(() => LARGE);
    const { pay } = payApp(REPLAY, resolver, { redis });
    expect([await pay(), await pay()].map(lengthOf)).toEqual([1_000_000, 1_000_000]);
    expect(resolver).toHaveBeenCalledTimes(1);
    expect(warnings).toEqual([]);
  });

  test.each([1000, 3000])(
    "a queue that outlasts its leases and a deadline of %i ms keeps its locks, and lets others through",
    async (storeTimeoutMs) => {
      const { server, redis } = await slowLink(2_000_000);
      const resolver = jest.fn((_source, _args, { user }) =>
        typeof user === "number" ? "x".repeat(200_000) : "paid",
      );
      const { pay } = payApp(REPLAY, resolver, { redis, leaseMs: 2000, storeTimeoutMs });
      const elsewhere = payApp(REPLAY, resolver, {
        redis: clientOf(server),
        waitMs: 1,
        ...PATIENT,
      });
      await pay({ user: "first" });

      let answers;
      void outcomes(times(30, (user) => pay({ user }))).then((it) => (answers = it));
      const others = [];
      while (!answers) {
        others.push(outcome(await pay({ user: `other ${others.length}` })));
        await elsewhere.pay({ user: 29 });
      }
      expect(tally(others)).toEqual({ paid: others.length });
      const retries = await Promise.all(times(30, (user) => elsewhere.pay({ user })));
      expect(tally(retries.map(lengthOf))).toEqual({ 200_000: 30 });
      expect(resolver).toHaveBeenCalledTimes(1 + 30 + others.length);
      expect(warnings).toEqual([]);
    },
  );

  test("one that Redis answers by closing the connection loses only its result", async () => {
    const { url } = await redisForTest({ config: "client-query-buffer-limit 1mb" });
    const resolver = jest.fn(() => LARGE);
    const { pay } = payApp(REPLAY, resolver, { redis: url });
    await pay();
    expect(await drainDebounce(30_000)).toBe(true);
    expect(outcome(await pay())).toBe("COMPLETED");
    expect(resolver).toHaveBeenCalledTimes(1);
  });

  test("one that hangs, as on a silent shard, gives up its place", async () => {
    const client = clientOf(await redisForTest());
    const [evalsha, thaw] = [client.evalsha.bind(client), deferred()];
    client.evalsha = async (...args) => (
      args[2] === "stuck" && (await thaw.promise),
      evalsha(...args)
    );
    const store = new RedisLockStore(client);
    const record = { value: "x".repeat(300_000), ttlMs: 60_000 };
    const stuck = store.release("stuck", "a", record);
    await store.release("k", "a", record);
    expect(await client.keys("*")).toEqual(["k"]);
    thaw.resolve();
    await stuck;
  });

  test("a duplicate whose record expires while it is fetched does not run", async () => {
    const server = await redisForTest();
    const proxy = await proxyForTest(server.port);
    const { pay } = payApp(REPLAY, () => "x".repeat(20_000), {
      redis: clientOf(proxy),
      ...PATIENT,
    });
    await pay();
    const letThrough = proxy.holdRequest(/fetch=/);
    const retry = pay();
    await until(proxy.hasHeldRequest);
    await clientOf(server).del(PAY_KEY);
    letThrough();
    expect(outcome(await retry)).toBe("COMPLETED");
  });

  test("a part of one, which an older server has left behind a lock, reads as that lock", async () => {
    const client = clientOf(await redisForTest());
    await client.set("k", "lock:a\nrecord:{", "PX", 600_000);
    expect(await new RedisLockStore(client).tryAcquire("k", "b", 1)).toEqual({ state: "locked" });
  });
});

describe("a result that the store will not take", () => {
  drainAfterEach();

  function appWith(release) {
    jest.useFakeTimers();
    const store = new LocalLockStore();
    const sentAt = [];
    const watched = async (key, owner, record) => {
      if (record?.value.includes("result")) sentAt.push(performance.now());
      await release(record);
      store.release(key, owner, record);
    };
    const resolver = jest.fn(() => LARGE);
    const on = (it) => payApp(REPLAY, resolver, { stores: { REDIS: it } });
    return {
      store,
      sentAt,
      resolver,
      here: on(facade(store, { release: watched })),
      there: on(store),
    };
  }

  test.each([
    ["refuses", () => Promise.reject(new Error("value too long"))],
    ["never answers", () => new Promise(() => {})],
  ])("is left out if the store %s it, and the duplicate is still refused", async (_how, react) => {
    const { sentAt, resolver, here, there } = appWith(
      (record) => record.value.length > 1000 && react(),
    );
    const first = here.pay({ idempotencyKey: "k" });
    await jest.advanceTimersByTimeAsync(30_000);
    expect(lengthOf(await first)).toBe(1_000_000);
    expect(sentAt).toHaveLength(3);
    expect(outcome(await there.pay({ idempotencyKey: "k" }))).toBe("COMPLETED");
    expect(outcome(await there.pay({ idempotencyKey: "k" }, 2))).toBe("IDEMPOTENCY_KEY_MISMATCH");
    expect(resolver).toHaveBeenCalledTimes(1);
    expect(warnings.at(-1)).toContain("would not take a result");
  });

  test("is resent at growing pauses under its lock, and kept, while no release works", async () => {
    let isDown = true;
    const { store, sentAt, here, there } = appWith(
      () => isDown && Promise.reject(new Error("down")),
    );
    await here.pay();
    await jest.advanceTimersByTimeAsync(20_000);
    expect(sentAt).toEqual([0, 0, 500, 1500, 3500, 7500, 15_500]);
    expect(store.tryAcquire(PAY_KEY, "other", 1).state).toBe("locked");
    isDown = false;
    await jest.advanceTimersByTimeAsync(8000);
    expect(lengthOf(await there.pay())).toBe(1_000_000);
    expect(there.events.at(-1).type).toBe("replayed");
  });
});
