import { PAY_KEY, REPLAY, heldResolver, outcome, outcomes, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { clientOf, describeWithRedis, proxyForTest } from "../support/stores.js";
import { redisForTest, withEachIoredis } from "../support/stores.js";
import { sleep, times, until } from "../support/wait.js";

/** `connect` turns a proxy into the `redis` option. */
function failoverBehindOneAddress(connect) {
  test.each([1, 5])("the records of %i running calls reach the new primary", async (count) => {
    const [old, promoted] = [await redisForTest(), await redisForTest()];
    const proxy = await proxyForTest(old.port);
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, { redis: connect(proxy), storeTimeoutMs: 5000 });
    const calls = times(count, (user) => pay({ user }));
    await resolver.run(count);
    // Its link to the new primary stays down, so the old one keeps its locks and turns read-only.
    await clientOf(promoted).acl("SETUSER", "default", "-psync", "-sync");
    await clientOf(old).replicaof("127.0.0.1", promoted.port);
    proxy.retarget(promoted.port);
    for (const run of resolver.runs) run.finish("paid");
    await Promise.all(calls);

    const elsewhere = payApp(REPLAY, () => "paid again", { redis: clientOf(promoted) });
    const retries = times(count, (user) => elsewhere.pay({ user }));
    expect(await outcomes(retries)).toEqual(Array(count).fill("paid"));
  });

  test("new calls on a field with a window find the new primary", async () => {
    const [old, promoted] = [await redisForTest(), await redisForTest()];
    const proxy = await proxyForTest(old.port);
    const { pay } = payApp(REPLAY, () => "paid", { redis: connect(proxy) });
    await pay({ user: "bob" });
    await clientOf(old).replicaof("127.0.0.1", promoted.port);
    proxy.retarget(promoted.port);
    await until(async () => outcome(await pay()) === "paid");
    expect(await clientOf(promoted).get(PAY_KEY)).toMatch(/^record:/);
  });
}

withEachIoredis(({ Redis }) => {
  describe.each([true, 2])("and a reconnectOnError that answers %p", (answer) => {
    const reconnectOnError = (error) => error.message.includes("READONLY") && answer;
    failoverBehindOneAddress((proxy) =>
      clientOf(proxy, { reconnectOnError, disconnectTimeout: 2000 }, Redis),
    );
  });
});

describeWithRedis("on a connection that the library owns", () => {
  failoverBehindOneAddress(({ url }) => url);

  async function idleConnection(resolver) {
    const server = await redisForTest();
    const proxy = await proxyForTest(server.port);
    return { server, proxy, ...payApp(REPLAY, resolver, { redis: proxy.url }) };
  }
  /** As a NAT does: neither end hears of it. */
  async function dropSilently(proxy) {
    await sleep(1200);
    proxy.blackhole();
    proxy.mend();
  }

  test("calls get through after the idle connection was dropped silently", async () => {
    const { proxy, pay } = await idleConnection(() => "paid");
    await pay();
    await dropSilently(proxy);
    expect(await outcomes(times(3, (user) => pay({ user })))).toEqual(["paid", "paid", "paid"]);
    expect(warnings).toEqual([]);
  });

  test("so does the record of a call that was running meanwhile", async () => {
    const resolver = heldResolver();
    const { server, proxy, pay } = await idleConnection(resolver);
    const response = pay();
    const run = await resolver.run();
    await dropSilently(proxy);
    run.finish("paid");
    await response;
    expect([await clientOf(server).get(PAY_KEY), warnings]).toEqual([
      expect.stringMatching(/^record:/),
      [],
    ]);
  });

  test("a busy event loop does not slow the watchdog down in step", async () => {
    const { proxy, pay } = await idleConnection(() => "paid");
    await pay();
    proxy.blackhole();
    proxy.mend();
    let isServed = false;
    let turns = 0;
    for (; !isServed; turns++) {
      pay({ user: turns }).then((response) => (isServed ||= outcome(response) === "paid"));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
      await new Promise(setImmediate);
    }
    // At 25 ms a tick, a second of silence alone would take 40 turns.
    expect(turns).toBeLessThan(40);
  });

  test("an idle connection to a far Redis is not taken for a dead one", async () => {
    const server = await redisForTest();
    const proxy = await proxyForTest(server.port);
    proxy.delay(175);
    const { pay } = payApp("", () => "paid", { redis: proxy.url });
    await until(async () => outcome(await pay()) === "paid");
    const admin = clientOf(server);
    await admin.config("RESETSTAT");
    await sleep(1200);
    expect(outcome(await pay())).toBe("paid");
    expect(await admin.info("stats")).toContain("total_connections_received:0");
  });
});
