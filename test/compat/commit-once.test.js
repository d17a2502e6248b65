// Each call has a lock store of its own, so only the table stands between the two versions.
import { graphql } from "graphql";
import * as released from "../../.cache/released/dist/index.cjs";
import * as today from "../../dist/index.cjs";
import { useDatabase } from "../postgres/database.js";
import { openPool } from "../postgres/shop.js";
import { REPLAY, outcome, schemaOf } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { deferred } from "../support/wait.js";
import { inPooledTransaction } from "../support/transaction.js";

const database = useDatabase();

async function payOn(name, pause = () => {}) {
  const { commitOnce, debounceDirectiveTransformer, LocalLockStore } = { released, today }[name];
  const pool = openPool(database.url, 1);
  afterTest(() => pool.end());
  const work = async (tx) => {
    await tx.query("INSERT INTO payments (payer) VALUES ('alice')");
    await pause();
    return `paid, by ${name}`;
  };
  const pay = (_source, _args, _context, info) =>
    inPooledTransaction(pool, (tx) =>
      commitOnce(
        info,
        (text, values) => tx.query(text, values),
        () => work(tx),
      ),
    );
  const sdl = `type Mutation { pay: String @debounce(prefix: "pay", ${REPLAY}) }`;
  const schema = debounceDirectiveTransformer(schemaOf(sdl, { Mutation: { pay } }), {
    stores: { REDIS: new LocalLockStore() },
  });
  const contextValue = { user: { id: "alice", orgId: "acme" }, idempotencyKey: "k" };
  return outcome(await graphql({ schema, source: "mutation { pay }", contextValue }));
}

const PAIRS = [
  ["released", "today"],
  ["today", "released"],
];

test.each(PAIRS)("the claim and the row of %s are honoured by %s", async (first, second) => {
  const [charged, finished] = [deferred(), deferred()];
  const payment = payOn(first, () => charged.resolve() ?? finished.promise);
  await charged.promise;
  const duplicate = await payOn(second).finally(finished.resolve);
  expect(duplicate).toBe("IN_PROGRESS");
  expect(await payment).toBe(`paid, by ${first}`);
  expect(await payOn(second)).toBe(`paid, by ${first}`);
  expect(await database.receipts()).toEqual(["alice #1"]);
});
