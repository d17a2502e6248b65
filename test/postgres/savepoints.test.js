import { LocalLockStore, commitOnce } from "graphql-debounce-directive";
import { REPLAY, outcome, payApp } from "../support/app.js";
import { afterTest, warnings } from "../support/cleanup.js";
import { useDatabase } from "./database.js";
import { openPool } from "./shop.js";
import { openShop, pausePoint } from "./shops.js";

const database = useDatabase();

/** A payment whose work rolls back to a savepoint from before the claim, pauses, and charges. */
async function payAfterRollback(pause, options) {
  const pool = openPool(database.url, 1);
  afterTest(() => pool.end());
  const resolve = async (_source, _args, _context, info) => {
    const tx = await pool.connect();
    const work = async () => {
      await tx.query("ROLLBACK TO start");
      await pause();
      const { rows } = await tx.query("INSERT INTO payments (payer) VALUES ('alice') RETURNING id");
      return `alice #${rows[0].id}`;
    };
    await tx.query("BEGIN; SAVEPOINT start");
    try {
      const receipt = await commitOnce(info, (text, values) => tx.query(text, values), work);
      await tx.query("COMMIT");
      return receipt;
    } catch (error) {
      await tx.query("ROLLBACK");
      throw error;
    } finally {
      tx.release();
    }
  };
  const stores = { REDIS: new LocalLockStore() };
  return outcome(await payApp(REPLAY, resolve, { stores, ...options }).pay());
}

describe("work that rolls back to a savepoint from before the claim", () => {
  test.each([
    ["a success", {}],
    ["a failure", { isFailure: () => true }],
  ])("does not put %s over the row of a duplicate that has committed", async (_what, options) => {
    const duplicate = () => openShop(database.url).pay();
    expect(await payAfterRollback(duplicate, options)).toBe("IN_PROGRESS");
    expect(await duplicate()).toBe("alice #1");
    expect(await database.receipts()).toEqual(["alice #1"]);
    expect(warnings).toEqual([expect.stringContaining("savepoint")]);
  });

  test("does not wait for a duplicate that is still in its transaction", async () => {
    const point = pausePoint();
    let duplicate;
    const startDuplicate = () => {
      duplicate = openShop(database.url).pay("alice", { charged: point.hook });
      return point.paused();
    };
    expect(await payAfterRollback(startDuplicate)).toBe("IN_PROGRESS");
    point.resume();
    expect(await duplicate).toBe("alice #1");
    expect(await database.receipts()).toEqual(["alice #1"]);
  });

  test("is recorded if no duplicate came", async () => {
    expect(await payAfterRollback(() => {})).toBe("alice #1");
    expect(await openShop(database.url).pay()).toBe("alice #1");
  });
});
