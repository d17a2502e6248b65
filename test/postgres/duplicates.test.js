// Races that no shared lock stops, so that PostgreSQL alone decides them.
import { redisForTest } from "../support/stores.js";
import { times } from "../support/wait.js";
import { useDatabase } from "./database.js";
import { pgBouncerBefore } from "./pgbouncer.js";
import { launchShop, openShop } from "./shops.js";

const database = useDatabase();

async function deadRedis() {
  const redis = await redisForTest();
  await redis.kill();
  return { redis: redis.url, onStoreError: "allow" };
}

describe.each([
  ['Redis dead and onStoreError "allow"', deadRedis, 25],
  ["LOCAL and no Redis", () => ({ lock: "LOCAL" }), 1],
])("50 duplicates over two processes, with %s,", (_name, settingsOf, racersEach) => {
  /** Every call that gets past its process's lock is held, and then all go at once. */
  async function race(url, usesCommitOnce) {
    const settings = { ...(await settingsOf()), usesCommitOnce, poolSize: 25 };
    const servers = await Promise.all(times(2, () => launchShop(url, settings)));
    const answers = times(50, (i) => servers[i % 2].pay("alice", "started"));
    for (const server of servers) await server.paused(racersEach);
    for (const server of servers) server.resume();
    return { servers, answers: await Promise.all(answers) };
  }

  test.each([
    ["directly", () => database],
    ["behind PgBouncer", () => pgBouncerBefore(database)],
  ])("charge once, %s", async (_route, reach) => {
    const { servers, answers } = await race((await reach()).url, true);
    expect(new Set(answers.filter((it) => it !== "IN_PROGRESS"))).toEqual(new Set(["alice #1"]));
    for (const server of servers) expect(await server.pay()).toBe("alice #1");
    expect(await database.receipts()).toEqual(["alice #1"]);
  });

  test(`charge ${2 * racersEach} times without commitOnce`, async () => {
    await race(database.url, false);
    expect(await database.receipts()).toHaveLength(2 * racersEach);
  });
});

test("a pool of one serves many users and their duplicates without a deadlock", async () => {
  const shop = openShop(database.url, { ...(await deadRedis()), poolSize: 1 });
  const answers = await Promise.all(times(100, (i) => shop.pay(`user${i % 20}`)));
  const receipts = await database.receipts();
  expect(receipts).toHaveLength(20);
  const receiptOf = (user) => receipts.find((receipt) => receipt.startsWith(`${user} `));
  expect(answers).toEqual(times(100, (i) => receiptOf(`user${i % 20}`)));
});

test("no lock stays on the connections that PgBouncer hands to other clients", async () => {
  const shop = openShop((await pgBouncerBefore(database)).url);
  const answers = await Promise.all(times(40, (i) => shop.pay(`user${i}`)));
  expect(answers.toSorted()).toEqual((await database.receipts()).toSorted());
  expect(await database.query("SELECT * FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]);
});
