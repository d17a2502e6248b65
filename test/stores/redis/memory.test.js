import {
  REPLAY,
  countingResolver,
  heldResolver,
  outcome,
  outcomes,
  payApp,
} from "../../support/app.js";
import { warnings } from "../../support/cleanup.js";
import { PATIENT, clientOf, describeWithRedis, redisForTest } from "../../support/stores.js";
import { times, until } from "../../support/wait.js";

describeWithRedis.each(["reject", "local"])(
  "a full Redis, with onStoreError: %p,",
  (onStoreError) => {
    async function twoServers(use, resolver) {
      const server = await redisForTest();
      const app = () =>
        payApp(use, resolver, { redis: clientOf(server), onStoreError, ...PATIENT });
      return [app(), app(), () => clientOf(server).config("SET", "maxmemory", "1")];
    }

    test.each([1, 20])("still replays %i retries", async (count) => {
      const resolver = countingResolver();
      const [here, there, fill] = await twoServers(REPLAY, resolver);
      const payOn = ({ pay }) => outcomes(times(count, (user) => pay({ user })));
      const receipts = await payOn(here);
      await fill();
      expect(await payOn(there)).toEqual(receipts);
      expect(resolver.count).toBe(count);
    });

    test("still shows another server's lock", async () => {
      const resolver = heldResolver();
      const [here, there, fill] = await twoServers("", resolver);
      here.pay();
      await resolver.run();
      await fill();
      expect(outcome(await there.pay())).toBe("IN_PROGRESS");
    });
  },
);

describeWithRedis("a Redis", () => {
  /** Two schemas on one client make calls, and the client then has the answer to its INFO. */
  async function warningsOf(config) {
    const server = await redisForTest({ config });
    const redis = clientOf(server, { enableReadyCheck: false });
    const asked = jest.spyOn(redis, "eval");
    const questions = () => asked.mock.calls.filter(([script]) => script.includes("INFO"));
    for (const user of ["alice", "bob"]) {
      const { pay } = payApp("", () => "paid", { redis, ...PATIENT });
      expect(outcome(await pay({ user }))).toBe("paid");
    }
    await until(() => questions().length > 0);
    await redis.ping();
    expect(questions()).toHaveLength(1);
    return warnings;
  }

  test.each(["volatile-lru", "allkeys-lfu"])(
    "with a limit and %s is warned of once",
    async (policy) => {
      expect(await warningsOf(`maxmemory 100mb\nmaxmemory-policy ${policy}`)).toEqual([
        expect.stringContaining(`the policy ${policy}`),
      ]);
    },
  );

  test.each([
    ["has no limit", "maxmemory-policy volatile-lru"],
    ["evicts nothing", "maxmemory 100mb"],
    [
      "refuses INFO",
      "maxmemory 100mb\nmaxmemory-policy volatile-lru\nuser default on nopass ~* +@all -info",
    ],
  ])("that %s is not", async (_what, config) => {
    expect(await warningsOf(config)).toEqual([]);
  });
});
