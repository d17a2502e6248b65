import {
  REPLAY,
  WINDOW,
  countingResolver,
  heldResolver,
  outcome,
  outcomes,
  payApp,
  tally,
} from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import {
  PATIENT,
  clientOf,
  describeWithRedis,
  proxyForTest,
  redisForTest,
  withEachIoredis,
} from "../support/stores.js";
import { skip, steadySleep, useSteadyClock } from "../support/time.js";
import { times, until } from "../support/wait.js";

const UNAVAILABLE = "DEBOUNCE_UNAVAILABLE";
const command =
  (...args) =>
  (redis) =>
    clientOf(redis).call(...args);
const FAULTS = [
  ["is down", (redis) => redis.kill(), "ECONNREFUSED"],
  ["hangs", (redis) => redis.freeze(), /no answer within 200 ms|receive any in 100ms/],
  ["is out of memory", command("CONFIG", "SET", "maxmemory", "1"), "OOM"],
  ["refuses writes", command("CONFIG", "SET", "min-replicas-to-write", "1"), "NOREPLICAS"],
  [
    "rejects the password",
    command("CONFIG", "SET", "requirepass", "other"),
    /WRONGPASS|password is missing or wrong/,
  ],
];

/** `connect` turns a URL into the `redis` option. */
function outageSuite(connect) {
  test.each(FAULTS)(
    "when Redis %s, the answer follows onStoreError",
    async (fault, inflict, why) => {
      const server = await redisForTest({ config: "requirepass hunter2" });
      const url = server.url.replace("//", "//:hunter2@");
      await inflict({ ...server, url });
      const redis = connect(url);
      const user = "carol";
      const deadline = fault === "hangs" ? { storeTimeoutMs: 200 } : PATIENT;
      const payThrice = (onStoreError) => {
        const { pay } = payApp(WINDOW, countingResolver(), { redis, onStoreError, ...deadline });
        return Promise.all(times(3, () => pay({ user })));
      };

      const rejected = await payThrice(undefined);
      for (const { errors } of rejected) {
        expect(errors[0].extensions).toEqual({ code: UNAVAILABLE, status: 503 });
        const { stack, cause, originalError } = errors[0].originalError;
        expect([cause, originalError]).toEqual([undefined, undefined]);
        expect(JSON.stringify(errors) + stack).not.toMatch(
          new RegExp(`hunter2|127.0.0.1|${server.port}|${user}`),
        );
      }
      expect((await payThrice("allow")).map(outcome)).toEqual([1, 2, 3]);
      expect((await payThrice("local")).map(outcome)).toEqual([1, "IN_PROGRESS", "IN_PROGRESS"]);
      expect(warnings).toEqual([
        expect.stringMatching(/REDIS lock store failed .+onStoreError.+LocalLockStore/),
      ]);
      expect(warnings[0]).toMatch(why);
      expect(warnings[0]).not.toContain("hunter2");
    },
  );

  test("a blocked event loop does not make a healthy Redis look dead, even on a new connection", async () => {
    const redis = connect((await redisForTest()).url);
    const { pay, events } = payApp("", countingResolver(), { redis, storeTimeoutMs: 500 });
    for (const run of [1, 2]) {
      const response = pay();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, run === 1 ? 1600 : 600);
      expect(outcome(await response)).toBe(run);
    }
    expect(events.map(({ type }) => type)).not.toContain("storeError");
  });

  test("neither does a dropped connection or a burst of calls", async () => {
    const proxy = await proxyForTest((await redisForTest()).port);
    const { pay } = payApp("", () => "paid", { redis: connect(proxy.url) });
    await pay();
    proxy.dropConnections();
    expect(outcome(await pay())).toBe("paid");
    expect(tally(await outcomes(times(3000, (user) => pay({ user }))))).toEqual({ paid: 3000 });
    expect(warnings).toEqual([]);
  });
}

withEachIoredis(({ Redis }) => {
  outageSuite((url) => clientOf({ url }, {}, Redis));

  test.each([
    ["is down", {}, "kill", "start"],
    ["hangs", {}, "freeze", "thaw"],
    ["hangs and the client times commands out", { commandTimeout: 100 }, "freeze", "thaw"],
  ])(
    "while Redis %s, calls stop waiting and nothing piles up",
    async (_fault, options, stop, resume) => {
      useSteadyClock();
      const server = await redisForTest();
      const redis = clientOf(server, { maxRetriesPerRequest: null, ...options }, Redis);
      const { pay } = payApp("", () => "paid", { redis, storeTimeoutMs: 500, leaseMs: 600_000 });
      await until(async () => outcome(await pay()) === "paid");
      await server[stop]();
      await outcomes(times(10, (user) => pay({ user })));

      const answers = [];
      for (let round = 0; round < 40; round++) {
        const stillWaiting = skip(25).then(() => "waiting");
        answers.push(
          ...(await Promise.all(
            times(50, (i) =>
              Promise.race([pay({ user: `${round}.${i}` }).then(outcome), stillWaiting]),
            ),
          )),
        );
        await stillWaiting;
      }
      // One call per deadline is let through to probe.
      expect(tally(answers)[UNAVAILABLE]).toBeGreaterThan(1990);
      expect(redis.offlineQueue.length).toBe(0);
      expect(redis.commandQueue.length).toBeLessThan(40);

      await server[resume]();
      await until(async () => outcome(await pay()) === "paid");
      const admin = clientOf(server);
      await until(async () => (await admin.dbsize()) === 0);
      expect(warnings).toHaveLength(1);
    },
  );

  test("a client that its owner closed is an outage, and is not reopened", async () => {
    const redis = clientOf(await redisForTest(), {}, Redis);
    await redis.quit();
    expect(outcome(await payApp("", countingResolver(), { redis }).pay())).toBe(UNAVAILABLE);
    expect(redis.status).toBe("end");
  });
});

describeWithRedis("on a connection that the library owns", () => {
  outageSuite((url) => url);

  test.each(["cut", "blackhole"])("service resumes within 2 s after a %s", async (fault) => {
    useSteadyClock();
    const proxy = await proxyForTest((await redisForTest()).port);
    const { pay } = payApp("", () => "paid", { redis: proxy.url });
    await pay();
    proxy[fault]();
    // Long enough for any back-off to grow, and for the library to be retrying on a dead connection.
    const [calls, end] = [[], performance.now() + 3000];
    while (performance.now() < end) {
      calls.push(pay({ user: calls.length }));
      await skip(20);
    }
    const answers = await outcomes(calls);
    expect(tally(answers)).toEqual({ [UNAVAILABLE]: calls.length });
    proxy.mend();
    await steadySleep(2000);
    expect(outcome(await pay())).toBe("paid");
  });

  test("the warning names the cause, and a later outage is reported again", async () => {
    useSteadyClock();
    const server = await redisForTest();
    const { pay } = payApp("", () => "paid", { redis: server.url, ...PATIENT });
    await server.kill();
    await pay();
    await server.start();
    await until(async () => outcome(await pay()) === "paid");
    await skip(1100);
    await clientOf(server).config("SET", "maxmemory", "1");
    await pay();
    expect(warnings).toEqual([
      expect.stringContaining("ECONNREFUSED"),
      expect.stringContaining("OOM"),
    ]);
  });

  test("it follows its address to the new primary when the old one turns read-only", async () => {
    const [old, promoted] = [await redisForTest(), await redisForTest()];
    const proxy = await proxyForTest(old.port);
    const { pay } = payApp("", () => "paid", { redis: proxy.url, ...PATIENT });
    await pay();
    await clientOf(old).replicaof("127.0.0.1", promoted.port);
    proxy.retarget(promoted.port);
    expect(outcome(await pay())).toBe(UNAVAILABLE);
    await until(async () => outcome(await pay()) === "paid");
  });

  test("it opens on first use, once for all schemas", async () => {
    const server = await redisForTest();
    const admin = clientOf(server);
    const connections = async () => (await admin.client("LIST")).trim().split("\n").length - 1;
    const apps = times(3, (i) =>
      payApp("", () => "paid", { redis: server.url, leaseMs: 50_000 + i, ...PATIENT }),
    );
    await payApp("lock: LOCAL", () => "paid", { redis: server.url }).pay();
    expect(await connections()).toBe(0);
    for (const { pay } of apps) await pay();
    expect(await connections()).toBe(1);
  });

  test('a lock or record made under "local" still counts after Redis returns', async () => {
    const proxy = await proxyForTest((await redisForTest()).port);
    const resolver = heldResolver();
    const options = { redis: proxy.url, onStoreError: "local", waitMs: 20, namespace: "returning" };
    const { pay } = payApp(REPLAY, resolver, options);
    proxy.cut();
    const first = pay();
    const run = await resolver.run();
    proxy.mend();
    await until(
      async () => outcome(await payApp("", () => "up", { redis: proxy.url }).pay()) === "up",
    );
    expect(outcome(await pay())).toBe("IN_PROGRESS");
    run.finish("paid");
    expect([await first, await pay()].map(outcome)).toEqual(["paid", "paid"]);
    expect(resolver.runs).toHaveLength(1);
  });
});
