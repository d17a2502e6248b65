import { RedisLockStore } from "graphql-debounce-directive";
import {
  PAY_KEY,
  REPLAY,
  heldResolver,
  outcome,
  outcomes,
  payApp,
  tally,
} from "../../support/app.js";
import { warnings } from "../../support/cleanup.js";
import { unrefClientTimers } from "../../support/intervals.js";
import { startRedis } from "../../support/redis-server.js";
import { clientOf, managed, redisForTest, withEachIoredis } from "../../support/stores.js";
import { times, until } from "../../support/wait.js";

const CLUSTER = { config: "cluster-enabled yes" };
const range = (from, to) => times(to - from, (i) => from + i);
const isClusterUp = async (client) => (await client.cluster("INFO")).includes("cluster_state:ok");

/** Every store operation, alone and in batches, from two servers. */
async function expectFullService(connect) {
  const resolver = heldResolver();
  const [here, there] = times(2, () =>
    payApp(REPLAY, resolver, { redis: connect(), storeTimeoutMs: 5000, waitMs: 20_000 }),
  );
  const firsts = times(60, (user) => here.pay({ user }));
  await Promise.race([resolver.run(60), ...firsts]);
  const waiters = times(60, (user) => there.pay({ user }));
  for (const run of resolver.runs) run.finish("paid");
  expect(tally(await outcomes([...firsts, ...waiters]))).toEqual({ paid: 120 });
  expect(resolver.runs).toHaveLength(60);
  expect((await there.pay({ user: 1 }, "other")).errors[0].extensions.retryAfterMs).toBeGreaterThan(
    30_000,
  );

  const store = new RedisLockStore(connect());
  const large = { value: "ü🙂x".repeat(30_000), ttlMs: 60_000 };
  await store.release("large", "a", large);
  expect((await store.tryAcquire("large", "b", 1)).value === large.value).toBe(true);
  const onEach = (method, owner) =>
    Promise.all(
      times(10, (i) => store[method](`k${i}`, owner, method === "release" ? undefined : 60_000)),
    );
  expect(await onEach("tryAcquire", "a")).toEqual(Array(10).fill({ state: "acquired" }));
  expect(await onEach("tryAcquire", "b")).toEqual(Array(10).fill({ state: "locked" }));
  expect(await onEach("extend", "a")).toEqual(Array(10).fill(true));
  await onEach("release", "a");
  expect(await onEach("extend", "a")).toEqual(Array(10).fill(false));
  expect(warnings).toEqual([]);
}

// A Cluster takes two seconds to come up, so these start once, while other tests run.
let sharded, nodes;
beforeAll(async () => {
  [sharded, ...nodes] = await Promise.all(times(4, () => startRedis(CLUSTER)));
  await clientOf(sharded).cluster("ADDSLOTS", ...range(0, 16384));
  for (const [i, admin] of nodes.map((node) => clientOf(node)).entries()) {
    await admin.cluster("ADDSLOTS", ...range(5462 * i, Math.min(5462 * (i + 1), 16384)));
    await admin.cluster("MEET", "127.0.0.1", nodes[0].port);
  }
});
afterAll(() => Promise.all([sharded, ...nodes].map((node) => node.stop())));
unrefClientTimers();

withEachIoredis(({ Redis, Cluster }) => {
  test.each([
    { keyPrefix: "app:" },
    { stringNumbers: true },
    { enableAutoPipelining: true },
    { enableOfflineQueue: false },
    { lazyConnect: true, enableOfflineQueue: false },
    { enableReadyCheck: false, db: 3 },
    { protocol: 2 },
    { replyMapping: "resp3" },
    { commandTimeout: 5000, maxRetriesPerRequest: 0, retryStrategy: null },
  ])("a client with %j gives the same results, and is left as it was", async (options) => {
    const server = await redisForTest();
    const clients = [];
    await expectFullService(() => {
      const client = clientOf(server, options, Redis);
      clients.push({ client, options: { ...client.options } });
      return client;
    });
    for (const { client, options } of clients) {
      expect(client.status).toBe("ready");
      expect(client.options).toEqual(options);
      expect(client.listenerCount("error")).toBe(1);
    }
    expect(await clients[0].client.get("debounce:pay:1:Mutation.pay")).toMatch(/^record:/);
  });

  test("a sharded service behind one address works", async () => {
    const admin = clientOf(sharded);
    await until(() => isClusterUp(admin));
    await admin.flushall();
    await admin.script("FLUSH");
    await admin.config("RESETSTAT");
    await expectFullService(() => clientOf(sharded, {}, Redis));
    expect(await admin.info("errorstats")).toMatch(/CROSSSLOT:count=[1-6]\s/);
  });

  describe("a Cluster of three primaries", () => {
    beforeAll(async () => {
      for (const admin of nodes.map((node) => clientOf(node))) {
        await until(() => isClusterUp(admin));
      }
    });

    test.each([
      {},
      { enableAutoPipelining: true, keyPrefix: "app:" },
      { lazyConnect: true, enableOfflineQueue: false, scaleReads: "all" },
    ])("works with %j, with keys on every node", async (options) => {
      const admins = nodes.map((node) => clientOf(node));
      for (const admin of admins) await admin.multi().flushall().script("FLUSH").exec();
      await expectFullService(() =>
        managed(new Cluster([{ host: "127.0.0.1", port: nodes[0].port }], options)),
      );
      for (const admin of admins) expect(await admin.dbsize()).toBeGreaterThan(5);
    });

    test("gets one turn's commands in one write per node, and no socket stays corked", async () => {
      const cluster = managed(new Cluster([{ host: "127.0.0.1", port: nodes[0].port }]));
      const store = new RedisLockStore(cluster);
      const acquire = (name) =>
        Promise.all(times(31, (i) => store.tryAcquire(name + i, "a", 60_000)));
      await acquire("warm");
      const sockets = cluster.nodes("master").map(({ stream }) => stream);
      // A socket sends when it is written to while not corked, and when its cork is taken out.
      let sends = 0;
      for (const socket of sockets) {
        const { write, uncork } = socket;
        socket.write = (...args) => {
          if (socket.writableCorked === 0) sends++;
          return write.apply(socket, args);
        };
        socket.uncork = () => {
          if (socket.writableCorked === 1) sends++;
          uncork.call(socket);
        };
      }
      await acquire("k");
      expect(sends).toBeGreaterThanOrEqual(3);
      expect(sends).toBeLessThanOrEqual(4);
      expect(sockets.map(({ writableCorked }) => writableCorked)).toEqual([0, 0, 0]);
    });

    test.each([
      ["URL", ({ url }) => url],
      ["plain client", (node) => clientOf(node, {}, Redis)],
    ])(
      "tells whoever gives the %s of one node to pass a Cluster client",
      async (_what, connect) => {
        const { pay } = payApp("", () => "paid", {
          redis: connect(nodes[0]),
          storeTimeoutMs: 5000,
        });
        await Promise.all(times(20, (user) => pay({ user: `one node ${user}` })));
        expect(warnings).toEqual([expect.stringContaining("Pass an ioredis Cluster client")]);
      },
    );
  });

  test("a lock and its record carry over a Sentinel failover", async () => {
    const primary = await redisForTest({ config: "repl-diskless-sync-delay 0" });
    const replica = await redisForTest({ config: `replicaof 127.0.0.1 ${primary.port}` });
    await replica.prints(/Finished with success/);
    const sentinel = await redisForTest({
      isSentinel: true,
      config: `sentinel monitor main 127.0.0.1 ${primary.port} 1
        sentinel down-after-milliseconds main 500
        sentinel failover-timeout main 2000`,
    });
    await until(async () =>
      /master-link-status,ok/.test(
        await clientOf(sentinel, { protocol: 2 }).call("SENTINEL", "REPLICAS", "main"),
      ),
    );
    const resolver = heldResolver();
    const sentinels = [{ host: "127.0.0.1", port: sentinel.port }];
    const [here, there] = times(2, () => {
      const redis = managed(new Redis({ name: "main", sentinels, retryStrategy: () => 100 }));
      return payApp(REPLAY, resolver, { redis, leaseMs: 60_000, waitMs: 50, storeTimeoutMs: 5000 });
    });
    const first = here.pay();
    const run = await resolver.run();
    const survivor = clientOf(replica);
    await until(() => survivor.exists(PAY_KEY));

    await primary.kill();
    await sentinel.prints(/\+switch-master/);
    await until(async () => outcome(await there.pay()) === "IN_PROGRESS");
    run.finish("paid");
    expect(outcome(await first)).toBe("paid");
    await until(async () => outcome(await there.pay()) === "paid");
    expect(resolver.runs).toHaveLength(1);
  });
});

withEachIoredis(({ Redis }) => {
  test("a client whose database Redis refuses as it reconnects is out until Redis allows it", async () => {
    const server = await redisForTest({ config: "user shop on >pw ~* +@all" });
    const admin = clientOf(server);
    const client = clientOf(server, { username: "shop", password: "pw", db: 2 }, Redis);
    const { pay } = payApp(REPLAY, () => "paid", { redis: client, storeTimeoutMs: 5000 });
    await pay();
    await admin.acl("SETUSER", "shop", "-select");
    const reconnected = new Promise((resolve) => client.once("ready", resolve));
    await admin.client("KILL", "USER", "shop");
    await reconnected;
    expect(outcome(await pay({ user: "bob" }))).toBe("DEBOUNCE_UNAVAILABLE");
    expect(warnings).toEqual([expect.stringContaining("it refuses database 2")]);

    await admin.acl("SETUSER", "shop", "+select");
    expect(outcome(await pay({ user: "bob" }))).toBe("paid");
    expect(await admin.dbsize()).toBe(0);
  });

  test("a client that its owner has moved to another database stays there", async () => {
    const server = await redisForTest();
    const client = clientOf(server, { db: 1 }, Redis);
    await client.select(2);
    await payApp(REPLAY, () => "paid", { redis: client, storeTimeoutMs: 5000 }).pay();
    expect(await clientOf(server, { db: 2 }).exists(PAY_KEY)).toBe(1);
  });
});
