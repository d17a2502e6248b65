import { PAY_KEY } from "../support/app.js";
import { clientOf, proxyForTest, redisForTest } from "../support/stores.js";
import { until } from "../support/wait.js";
import { urlOf, useDatabase } from "./database.js";
import { pgBouncerBefore } from "./pgbouncer.js";
import { launchShop, openShop } from "./shops.js";

const database = useDatabase();

/** Two servers' common ground: the way to PostgreSQL, a Redis, and whether they use commitOnce. */
async function sceneOf(postgres, usesCommitOnce) {
  const redis = await redisForTest();
  const admin = clientOf(redis);
  const settings = { redis: redis.url, usesCommitOnce };
  const open = (url = postgres.url) => openShop(url, settings);
  return {
    postgres,
    admin,
    open,
    retry: () => open().pay(),
    /** Stops a server at a hook, with `kill` or `freeze`, until Redis has let its lease end. */
    async stopAt(hook, stop) {
      const server = await launchShop(postgres.url, { ...settings, leaseMs: 1500 });
      const answer = server.pay("alice", hook);
      await server.paused();
      await server[stop]();
      await until(async () => !(await admin.exists(PAY_KEY)));
      return function wake() {
        server.resume();
        server.thaw();
        return answer;
      };
    },
  };
}

const frozenAt = (hook) => async (scene) => {
  const wake = await scene.stopAt(hook, "freeze");
  return [await scene.retry(), await wake()];
};

// Each fault answers with what its callers got, in order. Beside it is what they get with commitOnce.
const RECEIPT = "alice #1";
const FAULTS = [
  [
    "the server is killed after its commit",
    async ({ stopAt, retry }) => {
      await stopAt("committed", "kill");
      return [await retry()];
    },
    [RECEIPT],
  ],
  ["the server is frozen before its transaction", frozenAt("started"), [RECEIPT, RECEIPT]],
  ["the server is frozen inside its work", frozenAt("charged"), ["IN_PROGRESS", RECEIPT]],
  ["the server is frozen just before COMMIT", frozenAt("recorded"), ["IN_PROGRESS", RECEIPT]],
  ["the server is frozen after its commit", frozenAt("committed"), [RECEIPT, RECEIPT]],
  [
    "Redis is flushed",
    async ({ open, admin, retry }) => {
      const first = await open().pay();
      await admin.flushall();
      return [first, await retry()];
    },
    [RECEIPT, RECEIPT],
  ],
  [
    "the resolver throws after its commit",
    async ({ open, retry }) => {
      const committed = () => Promise.reject(new Error("no mail was sent"));
      return [await open().pay("alice", { committed }), await retry()];
    },
    ["no mail was sent", RECEIPT],
  ],
  [
    "the reply to COMMIT is lost",
    async ({ postgres, open, retry }) => {
      const proxy = await proxyForTest(postgres.port);
      const lost = proxy.loseReplyTo(/COMMIT\0/);
      const [first] = await Promise.all([open(urlOf(proxy)).pay(), lost]);
      return [first, await retry()];
    },
    ["Connection terminated unexpectedly", RECEIPT],
  ],
];

describe.each(FAULTS)("when %s", (_fault, inflict, answers) => {
  test.each([
    ["directly", () => database],
    ["behind PgBouncer", () => pgBouncerBefore(database)],
  ])("commitOnce charges once and a retry gets the receipt, %s", async (_route, reach) => {
    const scene = await sceneOf(await reach(), true);
    expect(await inflict(scene)).toEqual(answers);
    // So that the last receipt can come only from PostgreSQL.
    await scene.admin.flushall();
    expect(await scene.retry()).toBe(RECEIPT);
    expect(await database.receipts()).toEqual([RECEIPT]);
  });

  test("the lock alone charges twice", async () => {
    await inflict(await sceneOf(database, false));
    expect(await database.receipts()).toEqual(["alice #1", "alice #2"]);
  });
});

test("a server that is killed inside its transaction leaves the charge to the retry", async () => {
  const { stopAt, retry } = await sceneOf(database, true);
  await stopAt("recorded", "kill");
  await until(async () => (await retry()) !== "IN_PROGRESS");
  expect(await retry()).toBe("alice #2");
  expect(await database.receipts()).toEqual(["alice #2"]);
});
