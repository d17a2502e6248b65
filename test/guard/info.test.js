// Each guarded resolver gets its own info, whoever lends it the original.
import { AsyncResource } from "node:async_hooks";
import { readFileSync } from "node:fs";
import { LocalLockStore, commitOnce } from "graphql-debounce-directive";
import { getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import { REPLAY, appOf, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { usePglite } from "../support/pglite.js";
import { facade, local } from "../support/stores.js";
import { inTransaction } from "../support/transaction.js";
import { deferred } from "../support/wait.js";

const query = usePglite([readFileSync("schema/debounce.sql", "utf8")]);
beforeEach(() => query("TRUNCATE debounce_records"));

/** The one connection serves in turn. */
let turn = Promise.resolve();
function book(info, id) {
  const result = turn.then(() =>
    inTransaction(query, () => commitOnce(info, query, () => `receipt ${id}`)),
  );
  turn = result.catch(() => {});
  return result;
}
async function rows() {
  const { rows } = await query("SELECT key FROM debounce_records ORDER BY key");
  return rows.map(({ key }) => key.split(":")[3]);
}
const queue = new AsyncResource("queue");
const booking = ({ info, id }) => book(info, id);

const PLAIN = '@debounce(prefix: "p")';
const LOCKED = '@debounce(prefix: "p", keyArgs: "id")';
const REPLAYED = `@debounce(prefix: "p", keyArgs: "id", ${REPLAY})`;

/** `fields` gives each mutation its directive and its work. `context.info` is the first resolver's. */
function shop(fields, options) {
  const entries = Object.entries(fields);
  const resolverOf = (work) => (source, args, context, info) => {
    context.info ??= info;
    const call = (name, id, given = info) =>
      info.schema.getMutationType().getFields()[name].resolve(source, { id }, context, given);
    return runDebounced(info, () => work({ id: args.id, info, context, call }));
  };
  const sdl = entries.map(([name, [use]]) => `${name}(id: ID): Any ${use}`);
  const Mutation = Object.fromEntries(entries.map(([name, [, work]]) => [name, resolverOf(work)]));
  const app = appOf(schemaOf(`scalar Any type Mutation { ${sdl} }`, { Mutation }), local(options));
  const run = async (name, id = "") => outcome(await app.call(`mutation { ${name}(id: "${id}") }`));
  return { ...app, run };
}

describe.each([false, true])("with manual: %p", (manual) => {
  test.each([
    ["its info", (info) => info],
    ["a spread of its info", (info) => ({ ...info })],
    ["a frozen spread of its info", (info) => Object.freeze({ ...info })],
  ])("a mutation that calls itself with %s finishes under one lock", async (_what, infoFor) => {
    const children = { a: ["b", "c"], b: ["d"], c: [], d: [] };
    const signals = new Set();
    async function remove({ id, info, call }) {
      signals.add(getDebounceSignal(info));
      const removed = await Promise.all(
        children[id].map((it) => call("remove", it, infoFor(info))),
      );
      return [id, ...removed.flat()];
    }
    const { run, events } = shop({ remove: [PLAIN, remove] }, { manual });
    expect(await run("remove", "a")).toEqual(["a", "b", "d", "c"]);
    expect([...signals]).toEqual([expect.any(AbortSignal)]);
    expect(events.map(({ type }) => type)).toEqual(["acquired", "released"]);
  });

  test("the info of a call that has ended gets no later call past the guard", async () => {
    let later;
    const pay = ({ call, id }) => ((later = () => call("pay", id)), "paid");
    const use = '@debounce(prefix: "p", windowMs: 60000)';
    await shop({ pay: [use, pay] }, { manual }).run("pay");
    await expect(async () => later()).rejects.toThrow("do not repeat");
  });

  test("a field with no window commits under its caller's key, even from a queue", async () => {
    const reserve = ({ call, id }) => queue.runInAsyncScope(() => call("pay", id));
    const checkout = ({ call }) => Promise.all([call("reserve", "a"), call("reserve", "b")]);
    const fields = {
      checkout: ["", checkout],
      reserve: [REPLAYED, reserve],
      pay: [LOCKED, booking],
    };
    expect(await shop(fields, { manual }).run("checkout")).toEqual(["receipt a", "receipt b"]);
    expect(await rows()).toEqual(["Mutation.reserve", "Mutation.reserve"]);
    expect(warnings).toEqual([]);
  });

  test("it cannot commit under the key of a sibling", async () => {
    const paid = deferred();
    const checkout = ({ call }) =>
      Promise.all([call("reserve"), call("pay", "b").finally(paid.resolve)]);
    const reserve = [REPLAYED, () => paid.promise];
    const { run } = shop({ checkout: ["", checkout], reserve, pay: [LOCKED, booking] }, { manual });
    expect(await run("checkout")).toMatch(/Mutation\.pay: the field has no windowMs/);
    expect(await rows()).toEqual([]);
  });

  test.each([
    ["an unguarded", "", /leads to no guarded call/],
    ["a guarded", REPLAYED, /on Mutation\.payAll: this info is lent to a running Mutation\.pay,/],
  ])("an item cannot commit with the info of %s bulk mutation", async (_what, use, message) => {
    const fields = {
      payAll: [use, async ({ call }) => [await call("step", "a"), await call("step", "b")]],
      step: [LOCKED, ({ call, id }) => call("pay", id)],
      pay: [REPLAYED, ({ context, id }) => book({ ...context.info }, id)],
    };
    expect(await shop(fields, { manual }).run("payAll")).toMatch(message);
    expect(await rows()).toEqual([]);
  });

  test("a bulk mutation may commit once its items have ended", async () => {
    const payAll = async ({ call, info }) => [await call("pay", "a"), await book(info, "all")];
    const { run } = shop({ payAll: [REPLAYED, payAll], pay: [REPLAYED, booking] }, { manual });
    expect(await run("payAll")).toEqual(["receipt a", "receipt all"]);
    expect(await rows()).toEqual(["Mutation.pay", "Mutation.payAll"]);
  });

  test("a call that has timed out cannot commit under the key of its bulk mutation", async () => {
    let late;
    const pay = ({ info }) => void (late = () => book(info, "a"));
    const payAll = ({ call }) => call("pay", "a").then(() => late());
    const { run } = shop({ payAll: [REPLAYED, payAll], pay: [REPLAYED, pay] }, { manual });
    expect(await run("payAll")).toMatch(/^commitOnce on Mutation\.pay/);
    expect(await rows()).toEqual([]);
  });

  test.each([
    ["no signal from a sibling", ({ call }) => Promise.all([call("reserve"), call("pay")]), false],
    ["the signal of a call around it", async ({ call }) => [0, await call("around")], true],
  ])('a call that "allow" lets in has %s', async (_what, checkout, hasSignal) => {
    const [store, paid] = [new LocalLockStore(), deferred()];
    const tryAcquire = (key, ...rest) =>
      key.includes(".pay") ? Promise.reject(new Error("down")) : store.tryAcquire(key, ...rest);
    const fields = {
      checkout: ["", checkout],
      reserve: [LOCKED, () => paid.promise],
      around: [LOCKED, ({ call }) => call("pay")],
      pay: [LOCKED, ({ info }) => paid.resolve() ?? getDebounceSignal(info) !== undefined],
    };
    const stores = { REDIS: facade(store, { tryAcquire }) };
    const { run } = shop(fields, { manual, onStoreError: "allow", stores });
    expect((await run("checkout"))[1]).toBe(hasSignal);
  });

  test("a field with two directives takes both locks, and commits under the one with a window", async () => {
    const inner = shop({ pay: [LOCKED, booking] }, { manual });
    const fields = { "Mutation.pay": { prefix: "once", windowMs: 60_000 } };
    const outer = appOf(inner.schema, local({ directiveName: "once", fields, manual }));
    expect(outcome(await outer.call('mutation { pay(id: "a") }'))).toBe("receipt a");
    expect(inner.events[0].type).toBe("acquired");
    expect((await query("SELECT key FROM debounce_records")).rows).toEqual([
      { key: "debounce:once:alice:Mutation.pay" },
    ]);
  });
});

describe("runDebounced throws, and runs nothing, for", () => {
  const sdl = (use) => `type Mutation { pay(id: ID): String ${REPLAYED}, payAll: String ${use} }`;
  const charge = jest.fn(() => "paid");
  const pay = (_source, _args, context) => runDebounced({ ...context.info }, charge);
  afterEach(() => expect(charge).not.toHaveBeenCalled());

  test.each([
    ["keeps for the resolver", (resolve, call) => resolve(...call)],
    ["passes to it before the guard", (_resolve, call) => pay(...call)],
  ])("the info that a middleware %s", async (_what, middleware) => {
    const app = appOf(schemaOf(sdl(""), { Mutation: { pay } }), local({ manual: true }));
    const field = app.schema.getMutationType().getFields().pay;
    const { resolve } = field;
    field.resolve = (...call) => ((call[2].info = call[3]), middleware(resolve, call));
    expect(outcome(await app.call("mutation { pay }"))).toMatch(/Pass the resolver's own info/);
  });

  test.each(["", PLAIN])("the info of a bulk mutation (%s) in its item", async (use) => {
    const payAll = (source, args, context, info) =>
      runDebounced(info, () =>
        info.parentType.getFields().pay.resolve(source, args, { ...context, info }, info),
      );
    const app = appOf(schemaOf(sdl(use), { Mutation: { pay, payAll } }), local({ manual: true }));
    expect(outcome(await app.call("mutation { payAll }"))).toMatch(/Pass the resolver's own info/);
  });
});

test("the original info is left as it was", async () => {
  async function checkout({ call, info }) {
    const keys = Reflect.ownKeys(info);
    const hasOwnCopy = (await call("pay")) !== info;
    return { hasOwnCopy, added: Reflect.ownKeys(info).filter((it) => !keys.includes(it)) };
  }
  const { run } = shop({ checkout: ["", checkout], pay: [PLAIN, ({ info }) => info] });
  expect(await run("checkout")).toEqual({ hasOwnCopy: true, added: [] });
});
