// No two shops here share a lock store, so every duplicate reaches PostgreSQL.
import { times } from "../support/wait.js";
import { useDatabase } from "./database.js";
import { openShop, pausePoint } from "./shops.js";

const database = useDatabase();

test.each(["charged", "recorded"])(
  "a rollback once the payment is %s lets the retry charge",
  async (hook) => {
    const shop = openShop(database.url);
    const decline = () => Promise.reject(new Error("declined"));
    expect(await shop.pay("alice", { [hook]: decline })).toBe("declined");
    expect(await database.query("SELECT * FROM debounce_records")).toEqual([]);
    expect(await shop.pay()).toBe("alice #2");
    expect(await database.receipts()).toEqual(["alice #2"]);
  },
);

test("a duplicate whose transaction began before the first call's gets the receipt", async () => {
  const point = pausePoint();
  const begun = (tx) => tx.query("SELECT 1").then(point.hook);
  const duplicate = openShop(database.url).pay("alice", { begun });
  await point.paused();
  expect(await openShop(database.url).pay()).toBe("alice #1");
  point.resume();
  expect(await duplicate).toBe("alice #1");
  expect(await database.receipts()).toEqual(["alice #1"]);
});

describe.each(["REPEATABLE READ", "SERIALIZABLE"])(
  "under %s, a duplicate whose snapshot is older than the first call's commit",
  (isolation) => {
    test.each([
      ["gets PostgreSQL's 40001", 1, "could not serialize access due to concurrent update"],
      ["gets the receipt from a loop that retries 40001", 2, "alice #1"],
    ])("%s", async (_promise, tries, answer) => {
      const point = pausePoint();
      const begun = jest.fn((tx) => tx.query("SELECT 1").then(point.hook));
      const duplicate = openShop(database.url, { isolation, tries }).pay("alice", { begun });
      await point.paused();
      expect(await openShop(database.url, { isolation }).pay()).toBe("alice #1");
      point.resume();
      expect(await duplicate).toBe(answer);
      expect(begun).toHaveBeenCalledTimes(tries);
      expect(await database.receipts()).toEqual(["alice #1"]);
    });
  },
);

describe("under SERIALIZABLE", () => {
  const isolation = "SERIALIZABLE";

  test("a retry loop charges once after a 40001 at COMMIT, and records the last try", async () => {
    const shop = openShop(database.url, { isolation, tries: 2 });
    const point = pausePoint();
    // Each reads what the other writes, so the second to commit is refused.
    const begun = (tx) => tx.query("SELECT count(*) FROM payments");
    const alice = shop.pay("alice", { begun, recorded: point.hook });
    await point.paused();
    expect(await shop.pay("bob", { begun })).toBe("bob #2");
    point.resume();
    expect(await alice).toBe("alice #3");
    expect(await openShop(database.url).pay()).toBe("alice #3");
    expect(await database.receipts()).toEqual(["bob #2", "alice #3"]);
  });

  test("1,000 unrelated payments do not conflict, on new rows or on expired ones", async () => {
    const answers = [];
    for (const round of [1, 2]) {
      const shop = openShop(database.url, { isolation, poolSize: 20 });
      // Twenty at a time have all claimed before any of them records.
      for (let first = 0; first < 1000; first += 20) {
        const point = pausePoint();
        const calls = times(20, (i) => shop.pay(`user${first + i}`, { charged: point.hook }));
        await Promise.race([point.paused(20), ...calls]);
        point.resume();
        answers.push(...(await Promise.all(calls)));
      }
      expect(answers.filter((answer) => !/^user\d+ #\d+$/.test(answer))).toEqual([]);
      expect(await database.receipts()).toHaveLength(1000 * round);
      await database.query("UPDATE debounce_records SET expires = now() - interval '1 second'");
    }
  });
});
