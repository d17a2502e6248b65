// A bulk mutation calls a guarded resolver for several ids, and passes its one `info` to each.
import { AsyncResource } from "node:async_hooks";
import { readFileSync } from "node:fs";
import {
  LocalLockStore,
  commitOnce,
  getDebounceSignal,
  runDebounced,
} from "graphql-debounce-directive";
import { REPLAY, appOf, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { usePglite } from "../support/pglite.js";
import { inTransaction } from "../support/transaction.js";
import { deferred } from "../support/wait.js";

const query = usePglite([readFileSync("schema/debounce.sql", "utf8")]);
beforeEach(() => query("TRUNCATE debounce_records"));

// The one connection is like a pool's: it serves in turn, and in an async context of its own.
const connection = new AsyncResource("connection");
let turn = Promise.resolve();
function pooled(run) {
  const result = turn.then(() => connection.runInAsyncScope(() => inTransaction(query, run)));
  turn = result.catch(() => {});
  return result;
}
const book = (info, id) => commitOnce(info, query, () => `receipt ${id}`);

const atOnce = (ids, pay) => Promise.all(ids.map(pay));
const inTurn = async ([a, b], pay) => [await pay(a), await pay(b)];

describe.each([false, true])("with manual: %p", (manual) => {
  /** Each shop has a lock store of its own, so only the table can answer a retry on another. */
  function shop(work, each, bulkUse = "", hasSecondDirective = false) {
    const sdl = `type Mutation {
      pay(id: ID): String @debounce(prefix: "pay", keyArgs: ["id"], ${REPLAY})
      payAll(ids: [ID]): [String] ${bulkUse} }`;
    const Mutation = {
      pay: (_source, { id }, context, info) => runDebounced(info, () => work(info, id, context)),
      payAll(source, { ids }, context, info) {
        const { resolve } = info.parentType.getFields().pay;
        return runDebounced(info, () => each(ids, (id) => resolve(source, { id }, context, info)));
      },
    };
    const options = { stores: { REDIS: new LocalLockStore() }, manual };
    const app = appOf(schemaOf(sdl, { Mutation }), options);
    const fields = { "Mutation.pay": { prefix: "once", keyArgs: "id" } };
    const { call } = hasSecondDirective
      ? appOf(app.schema, { ...options, directiveName: "once", fields })
      : app;
    return {
      payAll: async () => outcome(await call('mutation { payAll(ids: ["a", "b"]) }')),
      pay: async (id) => outcome(await call(`mutation { pay(id: "${id}") }`)),
    };
  }
  const retry = (id) => shop((info) => pooled(() => book(info, "of a retry"))).pay(id);

  async function expectOwnReceipts() {
    expect(await retry("a")).toBe("receipt a");
    expect(await retry("b")).toBe("receipt b");
    expect(warnings).toEqual([]);
  }

  describe.each([
    ["an unguarded bulk", ""],
    ["a guarded bulk", `@debounce(prefix: "all", ${REPLAY})`],
  ])("in %s", (_what, bulkUse) => {
    test.each([
      ["at once", atOnce],
      ["in turn", inTurn],
    ])("calls %s each commit under their own key", async (_how, each) => {
      const { payAll } = shop((info, id) => pooled(() => book(info, id)), each, bulkUse);
      expect(await payAll()).toEqual(["receipt a", "receipt b"]);
      await expectOwnReceipts();
    });
  });

  test("calls at once commit under their own key if the field has a second directive", async () => {
    const { payAll } = shop((info, id) => pooled(() => book(info, id)), atOnce, "", true);
    expect(await payAll()).toEqual(["receipt a", "receipt b"]);
    await expectOwnReceipts();
  });

  test.each([atOnce, inTurn])(
    "two different resolvers each do their own work (%#)",
    async (each) => {
      const use = `@debounce(prefix: "p", ${REPLAY})`;
      const sdl = `type Mutation { reserve: String ${use}, pay: String ${use}, checkout: [String] }`;
      const step = (id) => (_source, _args, _context, info) =>
        runDebounced(info, () => pooled(() => book(info, id)));
      const checkout = (source, args, context, info) =>
        each(["reserve", "pay"], (name) =>
          info.parentType.getFields()[name].resolve(source, args, context, info),
        );
      const schema = schemaOf(sdl, { Mutation: { reserve: step("a"), pay: step("b"), checkout } });
      const { call } = appOf(schema, { stores: { REDIS: new LocalLockStore() }, manual });
      expect(outcome(await call("mutation { checkout }"))).toEqual(["receipt a", "receipt b"]);
      expect(outcome(await call("mutation { pay }"))).toBe("receipt b");
    },
  );

  test("a call that has timed out cannot commit under the key of the next", async () => {
    const nextHasBegun = deferred();
    let lateCommit;
    async function work(info, id) {
      if (id === "a") {
        lateCommit = nextHasBegun.promise.then(() => pooled(() => book(info, id)));
        return "timed out";
      }
      nextHasBegun.resolve();
      await lateCommit.catch(() => {});
      return pooled(() => book(info, id));
    }
    expect(await shop(work, inTurn).payAll()).toEqual(["timed out", "receipt b"]);
    await expect(lateCommit).rejects.toThrow(TypeError);
    expect(await retry("b")).toBe("receipt b");
  });

  test("each call has its own signal", async () => {
    const signals = new Set();
    const work = async (info) =>
      void signals.add(await Promise.resolve(info).then(getDebounceSignal));
    await shop(work, atOnce).payAll();
    expect([...signals]).toEqual([expect.any(AbortSignal), expect.any(AbortSignal)]);
  });

  test("work may call its own resolver for another id", async () => {
    async function work(info, id, context) {
      const { resolve } = info.parentType.getFields().pay;
      if (id === "a") await resolve(undefined, { id: "b" }, context, info);
      return pooled(() => book(info, id));
    }
    expect(await shop(work).pay("a")).toBe("receipt a");
    await expectOwnReceipts();
  });
});
