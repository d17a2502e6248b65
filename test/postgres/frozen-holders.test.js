// A holder stays frozen until the others have their answers, so a call that waited for it would hang.
import { tally } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { times, until } from "../support/wait.js";
import { advised, useDatabase } from "./database.js";
import { openPool } from "./shop.js";
import { launchShop, openShop } from "./shops.js";

const database = useDatabase();

/** Freezes a server while it has a transaction open for each user. Answers with the way to wake it. */
async function freezeHolders(users, url = database.url) {
  const server = await launchShop(url, { lock: "LOCAL" });
  const answers = users.map((user) => server.pay(user, "charged"));
  await server.paused(users.length);
  server.freeze();
  return function wake() {
    server.resume();
    server.thaw();
    return Promise.all(answers);
  };
}

test("five frozen holders delay no unrelated call, even while their duplicates arrive", async () => {
  const users = times(5, (i) => `frozen${i}`);
  const wake = await freezeHolders(users);
  const shop = openShop(database.url, { poolSize: 5 });
  expect(await shop.pay("alice")).toBe("alice #6");

  // The duplicates have every connection of the pool before bob asks for one.
  const begun = jest.fn();
  const duplicates = times(50, (i) => shop.pay(users[i % 5], { begun }));
  await until(() => begun.mock.calls.length >= 5);
  expect(await shop.pay("bob")).toBe("bob #7");
  expect(tally(await Promise.all(duplicates))).toEqual({ IN_PROGRESS: 50 });

  const receipts = await wake();
  expect(await Promise.all(users.map((user) => shop.pay(user)))).toEqual(receipts);
  expect(await database.receipts()).toHaveLength(7);
});

test("deleting expired rows beside a frozen holder delays no unrelated call", async () => {
  const earlier = openShop(database.url);
  for (const user of ["bob", "alice", "carol"]) await earlier.pay(user);
  await database.query("UPDATE debounce_records SET expires = now() - interval '1 second'");
  await freezeHolders(["alice"]);

  const scheduler = openPool(database.url, 1);
  afterTest(() => void scheduler.end());
  let hasEnded = false;
  const deleted = scheduler.query(advised("DELETE")).finally(() => (hasEnded = true));
  deleted.catch(() => {});
  const waiting = () => database.query("SELECT 1 FROM pg_locks WHERE NOT granted");
  await until(async () => hasEnded || (await waiting()).length > 0);

  // The time-out turns a call that would wait for good into an error.
  const shop = openShop(`${database.url}?lock_timeout=2000`);
  expect([await shop.pay("bob"), await shop.pay("carol")]).toEqual(["bob #5", "carol #6"]);
  expect((await deleted).rowCount).toBe(2);
});

test("idle_in_transaction_session_timeout frees a frozen holder's key for the retry", async () => {
  const url = `${database.url}?idle_in_transaction_session_timeout=2000`;
  const wake = await freezeHolders(["alice"], url);
  const shop = openShop(database.url);
  await until(async () => (await shop.pay()) !== "IN_PROGRESS");
  expect(await shop.pay()).toBe("alice #2");

  expect(await wake()).toEqual([expect.stringMatching(/idle-in-transaction|connection|EPIPE/i)]);
  expect(await database.receipts()).toEqual(["alice #2"]);
});
