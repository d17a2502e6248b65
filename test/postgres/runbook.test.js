import { Cluster, Redis } from "ioredis";
import { drainDebounce } from "graphql-debounce-directive";
import { startRedis } from "../support/redis-server.js";
import { clientOf, managed, proxyForTest, redisForTest } from "../support/stores.js";
import { times, until } from "../support/wait.js";
import { useDatabase } from "./database.js";
import { runbookFor } from "./runbook.js";
import { launchShop, openShop, pausePoint } from "./shops.js";

const database = useDatabase();
const SLOTS = 16384;

const SET_UPS = {
  "one Redis": { primaries: 1, keyPrefix: "" },
  "a keyPrefix with colons and glob characters": { primaries: 1, keyPrefix: "[eu]:shop*:" },
  "a Cluster": { primaries: 3, keyPrefix: "shop:" },
};

/** Ids that a careless pattern would confuse with each other, or with another part of a key. */
const USERS = [
  ...["ann", "anna", "ann:a", "ann%3Aa", "a_n", "a%", "a*", "a?n", "[a]nn", "o'\"$ann \\"],
  ...["pay", "debounce", "Mutation.pay", "auth0|ann+1@example.com", "änn🙂", "42", "042"],
  ...["x".repeat(81), "x".repeat(82), ["ann"], ["acme", "ann"], "acme,ann", times(30, String)],
];

async function formCluster(admins, port) {
  const share = Math.ceil(SLOTS / admins.length);
  for (const [index, admin] of admins.entries()) {
    const slots = times(SLOTS, (slot) => slot).slice(index * share, (index + 1) * share);
    await admin.cluster("ADDSLOTS", ...slots);
    await admin.cluster("MEET", "127.0.0.1", port);
  }
  for (const admin of admins) await until(async () => /state:ok/.test(await admin.cluster("INFO")));
}

const valuesFor = (servers, keyPrefix = "") => ({
  redis: servers.map(({ url }) => url),
  key_prefix: keyPrefix,
  namespace: "debounce",
  database: database.url,
});

/** A shop that knows the key of its latest event. */
function watchedShop(settings) {
  const onEvent = ({ key }) => (shop.key = key);
  const shop = openShop(database.url, { onEvent, getUser: ({ user }) => user, ...settings });
  return shop;
}

const rowKeys = async () =>
  (await database.query("SELECT key FROM debounce_records ORDER BY key")).map(({ key }) => key);

describe.each(Object.entries(SET_UPS))("with %s", (_name, { primaries, keyPrefix }) => {
  let servers, admins, redis, shop, runbook;

  beforeAll(async () => {
    const config = primaries > 1 ? "cluster-enabled yes" : "";
    servers = await Promise.all(times(primaries, () => startRedis({ config })));
    admins = servers.map(({ url }) => new Redis(url));
    if (primaries > 1) await formCluster(admins, servers[0].port);
  });

  beforeEach(async () => {
    await flushRedis();
    redis =
      primaries > 1
        ? managed(new Cluster([{ host: "127.0.0.1", port: servers[0].port }], { keyPrefix }))
        : clientOf(servers[0], { keyPrefix });
    shop = watchedShop({ redis });
    runbook = runbookFor(valuesFor(servers, keyPrefix));
  });

  afterAll(async () => {
    for (const admin of admins) admin.disconnect();
    await Promise.all(servers.map((server) => server.stop()));
  });

  const flushRedis = () => Promise.all(admins.map((admin) => admin.flushall()));
  const redisKeys = async () =>
    (await Promise.all(admins.map((admin) => admin.keys("*")))).flat().sort();

  test("an event's key leads to the record in both places", async () => {
    await shop.pay("ann:a");
    const [{ record }] = await database.query("SELECT record FROM debounce_records");
    const [fromRedis, ...fromTable] = (await runbook.look(shop.key)).split("\n");
    expect(fromRedis).toBe(`record:${record}`);
    expect(fromTable.join()).toContain(record);
  });

  test("clearing lets that call run again, and no other", async () => {
    await shop.pay("anna");
    await shop.pay("ann");
    await runbook.clear(shop.key);
    expect(await shop.pay("ann")).toBe("ann #3");
    expect(await shop.pay("anna")).toBe("anna #1");
  });

  test("a retry between the two deletions does not bring the record back", async () => {
    await shop.pay();
    await runbook.clearAround(shop.key, async () => expect(await shop.pay()).toBe("alice #1"));
    expect(await shop.pay()).toBe("alice #2");
  });

  test("in the wrong order it does", async () => {
    await shop.pay();
    await runbook.clearOnlyRedis(shop.key);
    expect(await redisKeys()).toEqual([]);
    expect(await shop.pay()).toBe("alice #1");
    await runbook.clearOnlyRow(shop.key);
    expect(await rowKeys()).toEqual([]);
    expect(await shop.pay()).toBe("alice #1");
  });

  test("a running call keeps its lock", async () => {
    const point = pausePoint();
    const payment = shop.pay("alice", { started: point.hook });
    await point.paused();
    expect(await runbook.look(shop.key)).toMatch(/^lock:/);
    expect(await runbook.clear(shop.key)).toMatch(/^running$/m);
    expect(await redis.get(shop.key)).toMatch(/^lock:/);

    point.resume();
    expect(await payment).toBe("alice #1");
  });

  test("the half of a large record that a killed server left is cleared", async () => {
    await shop.pay();
    await redis.set(shop.key, 'lock:owner\nrecord:{"v":1,"result":"AAAA', "PX", 60_000);
    await runbook.clear(shop.key);
    expect(await shop.pay()).toBe("alice #2");
  });

  test("each user's list has all of their keys, and nobody else's", async () => {
    const keys = new Map();
    // An idempotency key puts a colon after the field's name, so that it too could pass for a user.
    const keyed = watchedShop({ redis, getIdempotencyKey: () => "k" });
    const onlyInRedis = watchedShop({ redis, getIdempotencyKey: () => "r", usesCommitOnce: false });
    const onlyInTable = watchedShop({ getIdempotencyKey: () => "t" });
    const otherNamespace = watchedShop({ redis, namespace: "debounce2" });
    const otherKeyPrefix = (key) => redis.set(`other:${key}`, "record:{}");
    for (const user of USERS) {
      const shops = [keyed, onlyInRedis, onlyInTable];
      for (const it of [...shops, otherNamespace]) await it.pay(user);
      await otherKeyPrefix(keyed.key);
      keys.set(user, shops.map(({ key }) => key).sort());
    }
    for (const admin of admins) expect(await admin.dbsize()).toBeGreaterThan(0);

    for (const user of USERS) expect((await runbook.keysOf(user)).sort()).toEqual(keys.get(user));
  });

  test("erasing a user leaves nothing of theirs, and all of another's", async () => {
    await shop.pay("anna");
    let count = 0;
    const keyed = watchedShop({ redis, getIdempotencyKey: () => `key ${count++}` });
    for (let payments = 0; payments < 12; payments++) await keyed.pay("ann");
    await database.query(`UPDATE debounce_records SET expires = now() WHERE key = '${keyed.key}'`);
    await redis.del(keyed.key);

    await runbook.erase("ann");
    expect(await rowKeys()).toEqual([shop.key]);
    expect(await redisKeys()).toEqual([keyPrefix + shop.key]);
  });

  test("without commitOnce, the commands work with no database", async () => {
    const plain = watchedShop({ redis, usesCommitOnce: false });
    const shorter = runbookFor(valuesFor(servers, keyPrefix), { usesCommitOnce: false });
    await plain.pay();
    expect(await shorter.look(plain.key)).toMatch(/^record:.*\n$/);
    await shorter.erase("alice");
    expect(await plain.pay()).toBe("alice #2");
  });
});

describe.each([
  ["the system's commands", false],
  ["BusyBox's commands", true],
])("with %s", (_name, usesBusyBox) => {
  test.each(["", "[eu]:shop*:", "shop\\test:"])(
    "a record that is only in Redis is found and erased under the keyPrefix '%s'",
    async (keyPrefix) => {
      const server = await redisForTest();
      const redis = clientOf(server, { keyPrefix });
      const shop = watchedShop({ redis, getIdempotencyKey: () => "k", usesCommitOnce: false });
      const runbook = runbookFor(valuesFor([server], keyPrefix), { usesBusyBox });
      await shop.pay("ann");
      expect(await runbook.keysSentWith("ann", "k")).toBe(`${shop.key}\n`);

      await shop.pay("anna");
      await runbook.erase("ann");
      expect(await clientOf(server).keys("*")).toEqual([keyPrefix + shop.key]);
    },
  );
});

test("a record that a server could not store returns after the outage, and can then be cleared", async () => {
  const server = await redisForTest();
  const proxy = await proxyForTest(server.port);
  const shop = watchedShop({ redis: proxy.url, onStoreError: "local" });
  const runbook = runbookFor(valuesFor([server]));
  proxy.cut();
  await shop.pay();
  await runbook.clear(shop.key);
  expect(await shop.pay()).toBe("alice #1");

  proxy.mend();
  expect(await drainDebounce(30_000)).toBe(true);
  expect(await runbook.look(shop.key)).toMatch(/^record:/);
  await runbook.clear(shop.key);
  expect(await shop.pay()).toBe("alice #2");
});

test("a LOCAL record needs its row deleted and its process restarted", async () => {
  const runbook = runbookFor(valuesFor([await redisForTest()]));
  const restart = async (shop) => {
    await shop?.kill();
    return launchShop(database.url, { lock: "LOCAL" });
  };
  let shop = await restart();
  await shop.pay();
  shop = await restart(shop);
  expect(await shop.pay()).toBe("alice #1");

  const [key] = await runbook.keysOf("alice");
  await runbook.clearOnlyRow(key);
  expect(await shop.pay()).toBe("alice #1");
  shop = await restart(shop);
  expect(await shop.pay()).toBe("alice #2");
});

test("if the row cannot be deleted, the Redis key stays too", async () => {
  const server = await redisForTest();
  const shop = watchedShop({ redis: clientOf(server) });
  await shop.pay();
  const runbook = runbookFor({ ...valuesFor([server]), database: `${database.url}_misspelt` });
  await expect(runbook.clear(shop.key)).rejects.toThrow("does not exist");
  expect(await clientOf(server).get(shop.key)).toMatch(/^record:/);
});

describe("choosing a record", () => {
  let redis, runbook;
  beforeEach(async () => {
    const server = await redisForTest();
    redis = clientOf(server);
    runbook = runbookFor(valuesFor([server]));
  });

  test("its result can be read from both places", async () => {
    const shop = watchedShop({ redis });
    await shop.pay();
    expect(await runbook.decode(shop.key)).toBe("'alice #1'\n'alice #1'\n");
  });

  test("a lock with half a record, or a missing row, has no result", async () => {
    await redis.set("half", 'lock:owner\nrecord:{"v":1,"result":"AAAA');
    expect(await runbook.decode("half")).toBe("'no result'\n'no result'\n");
  });

  test.each(["click-1", '--a "b" \\c', "42"])("the client's key %s leads to it", async (sent) => {
    const shop = watchedShop({ redis, getIdempotencyKey: () => sent });
    await shop.pay();
    await watchedShop({ redis, getIdempotencyKey: () => "other" }).pay();
    expect(await runbook.keysSentWith("alice", sent)).toBe(`${shop.key}\n`);
  });

  test("clearing it prints how many rows and Redis keys went", async () => {
    const shop = watchedShop({ redis, usesCommitOnce: false });
    await shop.pay();
    expect(await runbook.clear(shop.key)).toBe("DELETE 0\n1\n");
  });
});
