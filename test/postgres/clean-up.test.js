// The clean-up runs as the comment in schema/debounce.sql has it.
import { afterTest } from "../support/cleanup.js";
import { until } from "../support/wait.js";
import { advised, useDatabase } from "./database.js";
import { openPool } from "./shop.js";
import { openShop, pausePoint } from "./shops.js";

const database = useDatabase();
const CLEAN_UP = advised("DELETE");
const UNBOUNDED = `DELETE FROM debounce_records WHERE key IN
  (SELECT key FROM debounce_records WHERE expires < now() FOR UPDATE SKIP LOCKED)`;

const addRows = (name, count, lifetime) =>
  database.query(`INSERT INTO debounce_records
    SELECT '${name}' || n, '', now() + interval '${lifetime}' FROM generate_series(1, ${count}) n`);
const count = async (rows) => (await database.query(`SELECT count(*)::int FROM ${rows}`))[0].count;

async function payLongAgo(user) {
  await openShop(database.url).pay(user);
  await database.query("UPDATE debounce_records SET expires = now() - interval '1 second'");
}

function openScheduler() {
  const scheduler = openPool(database.url, 1);
  afterTest(() => void scheduler.end());
  return scheduler;
}

/** Keeps the locks of a clean-up, as a slow one would, until the test commits. */
async function stallCleanUp(statement) {
  const scheduler = openScheduler();
  await scheduler.query("BEGIN");
  const { rowCount } = await scheduler.query(statement);
  return { rowCount, commit: () => scheduler.query("COMMIT") };
}

const someoneWaits = () => until(() => count("pg_locks WHERE NOT granted"));

test("a clean-up with no bound locks every expired row, and a call waits for it", async () => {
  await addRows("old", 5000, "-1 hour");
  await payLongAgo("alice");
  const cleanUp = await stallCleanUp(UNBOUNDED);
  expect(cleanUp.rowCount).toBe(5001);

  const payment = openShop(database.url).pay("alice");
  await someoneWaits();
  await cleanUp.commit();
  expect(await payment).toBe("alice #2");
});

test("ours locks 1,000 rows, and calls on the other expired keys go on", async () => {
  await addRows("old", 5000, "-1 hour");
  await payLongAgo("alice");
  await stallCleanUp(CLEAN_UP);
  expect(await count("(SELECT FROM debounce_records FOR UPDATE SKIP LOCKED) free")).toBe(4001);
  expect(await openShop(database.url).pay("alice")).toBe("alice #2");
});

test("a call whose row is being deleted then charges once", async () => {
  await payLongAgo("alice");
  const cleanUp = await stallCleanUp(CLEAN_UP);
  const payment = openShop(database.url).pay("alice");
  await someoneWaits();
  await cleanUp.commit();
  expect(await payment).toBe("alice #2");
  expect(await openShop(database.url).pay("alice")).toBe("alice #2");
});

test("repeated while it deletes 1,000 rows, it leaves only live rows and held ones", async () => {
  await payLongAgo("alice");
  await addRows("live", 300, "1 hour");
  await addRows("old", 3500, "-1 hour");
  const point = pausePoint();
  const payment = openShop(database.url).pay("alice", { charged: point.hook });
  await point.paused();

  const scheduler = openScheduler();
  const deleted = [];
  do deleted.push((await scheduler.query(CLEAN_UP)).rowCount);
  while (deleted.at(-1) === 1000);
  expect(deleted).toEqual([1000, 1000, 1000, 500]);

  point.resume();
  expect(await payment).toBe("alice #2");
  expect(await count("debounce_records")).toBe(301);
});
