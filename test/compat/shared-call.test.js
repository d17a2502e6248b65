// One release guards a field, and its resolver imports its helpers from another (src/tracking/shared-call.ts).
import { graphql } from "graphql";
import * as today from "../../dist/index.cjs";
import { useDatabase } from "../postgres/database.js";
import { openPool } from "../postgres/shop.js";
import { REPLAY, WINDOW, outcome, schemaOf } from "../support/app.js";
import { afterTest, warnings } from "../support/cleanup.js";
import { inPooledTransaction } from "../support/transaction.js";
import RELEASES from "./releases.json";

const database = useDatabase();
const load = (name) =>
  name === "today" ? today : jest.requireActual(`../../.cache/released/${name}/dist/index.cjs`);

// The first release marks `info` in another way, and has no `runDebounced` or `commitOnce`.
const PAIRS = RELEASES.slice(1).flatMap((release) => [
  [release, "today"],
  ["today", release],
]);

describe.each(PAIRS)("with the guard of %s and the helpers of %s", (guardName, helperName) => {
  const { debounceDirectiveTransformer, LocalLockStore } = load(guardName);
  const { commitOnce, getDebounceSignal, runDebounced } = load(helperName);
  const isWith = (...names) => names.includes(guardName) || names.includes(helperName);

  /** Each app has a lock store of its own. */
  function appOf(sdl, resolvers, options) {
    const stores = { REDIS: new LocalLockStore() };
    const schema = debounceDirectiveTransformer(schemaOf(sdl, resolvers), { stores, ...options });
    return async (source = "mutation { pay }") =>
      outcome(await graphql({ schema, source, contextValue: { user: "alice" } }));
  }

  function payApp(use, work, options) {
    const pay = (_source, _args, _context, info) => runDebounced(info, () => work(info));
    const sdl = `type Mutation { pay: String @debounce(prefix: "pay", ${use}) }`;
    return appOf(sdl, { Mutation: { pay } }, options);
  }

  function book(info, value) {
    const pool = openPool(database.url, 1);
    afterTest(() => pool.end());
    return inPooledTransaction(pool, (tx) => commitOnce(info, tx.query.bind(tx), () => value));
  }

  describe.each([false, true])("and manual: %p", (manual) => {
    test("the signal fires when the lock is lost", async () => {
      const untilLost = (info) =>
        new Promise((resolve) => {
          const signal = getDebounceSignal(info);
          signal.addEventListener("abort", () => resolve(signal.reason.message));
        });
      expect(await payApp("", untilLost, { manual, maxHoldMs: 200 })()).toMatch(/maxHoldMs/);
    });

    test("work and the runDebounced inside it run once", async () => {
      const pay = payApp(WINDOW, (info) => runDebounced(info, () => "paid"), { manual });
      expect(await pay()).toBe("paid");
      expect(await pay()).toBe("COMPLETED");
      expect(warnings).toEqual([]);
    });

    test("commitOnce replays its row, and the guard's hook hears of it", async () => {
      const onEvent = jest.fn();
      await payApp(REPLAY, (info) => book(info, "first"), { manual })();
      const retry = payApp(REPLAY, (info) => book(info, "second"), { manual, onEvent });
      expect(await retry()).toBe("first");
      expect(onEvent).toHaveBeenCalledWith(expect.objectContaining({ type: "replayed" }));
    });

    if (guardName === "today") {
      test("a call that would have failed commits nothing", async () => {
        const pay = payApp(REPLAY, (info) => book(info, "paid"), {
          manual,
          mode: "off",
          getIdempotencyKey: () => "",
        });
        expect(await pay()).toBe("IDEMPOTENCY_KEY_INVALID");
        expect(await database.query("SELECT key FROM debounce_records")).toEqual([]);
      });

      test("a field's own onStoreError applies", async () => {
        const down = () => Promise.reject(new Error("down"));
        const stores = { REDIS: { tryAcquire: down, extend: down, release() {} } };
        const pay = payApp('onStoreError: "allow"', () => "paid", { manual, stores });
        expect(await pay()).toBe("paid");
      });
    }

    // 45595a5 kept what commitOnce has found under other names.
    if (isWith("45595a5")) return;

    test("commitOnce's refusal reaches the client, though the resolver swallows it", async () => {
      const work = (info) => book(info, "paid").catch(() => "never mind");
      expect(await payApp(WINDOW, work, { manual })()).toBe("paid");
      expect(await payApp(WINDOW, work, { manual })()).toBe("COMPLETED");
    });
  });

  // Earlier releases do not number parents.
  if (isWith("45595a5", "e71177d")) return;

  test("a query's equal parents share a run, and another parent with that id gets its own", async () => {
    const sdl = `type Query { products: [Product] }
      type Product { price: String @debounce(prefix: "price", ${WINDOW}) }`;
    let runs = 0;
    const resolvers = {
      Query: { products: () => ["EUR", "EUR", "USD"].map((currency) => ({ id: 1, currency })) },
      Product: {
        price: ({ currency }, _args, _context, info) => runDebounced(info, () => currency + ++runs),
      },
    };
    const products = await appOf(sdl, resolvers, { manual: true })("{ products { price } }");
    expect(products.map(({ price }) => price)).toEqual(["EUR1", "EUR1", "USD2"]);
  });
});
