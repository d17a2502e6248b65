import { PAY_KEY, REPLAY, heldResolver, outcome, outcomes, payApp } from "../../support/app.js";
import { warnings } from "../../support/cleanup.js";
import { drainAfterEach } from "../../support/leftovers.js";
import { clientOf, describeWithRedis, proxyForTest, redisForTest } from "../../support/stores.js";
import { times, until } from "../../support/wait.js";

describeWithRedis("the connection for a URL, if it dies with no sign as behind a NAT,", () => {
  drainAfterEach();

  async function connected(resolver, database = 0) {
    const server = await redisForTest();
    const proxy = await proxyForTest(server.port);
    function dropSilently() {
      proxy.blackhole();
      proxy.mend();
    }
    const options = { redis: `${proxy.url}/${database}`, storeTimeoutMs: 2000 };
    return { server, proxy, dropSilently, ...payApp(REPLAY, resolver, options) };
  }

  test.each([0, 3])("is replaced in time for the next calls, on database %i", async (database) => {
    const { proxy, pay, dropSilently } = await connected(() => "paid", database);
    await pay();
    for (const round of [1, 2]) {
      dropSilently();
      const responses = times(3, (user) => pay({ user: `${round}.${user}` }));
      expect(await outcomes(responses)).toEqual(["paid", "paid", "paid"]);
    }
    expect(warnings).toEqual([]);
    await until(() => proxy.connectionCount() === 1);
  });

  test("still stores the record of a call that was running", async () => {
    const resolver = heldResolver();
    const { server, pay, dropSilently } = await connected(resolver);
    const response = pay();
    const run = await resolver.run();
    dropSilently();
    run.finish("paid");
    expect(outcome(await response)).toBe("paid");
    expect(await clientOf(server).get(PAY_KEY)).toMatch(/^record:/);
    expect(warnings).toEqual([]);
  });
});
