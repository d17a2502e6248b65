// A resolver lends its `info` to guarded ones, and a helper may take that `info` from the context.
import { AsyncResource } from "node:async_hooks";
import { readFileSync } from "node:fs";
import { MapperKind, mapSchema } from "@graphql-tools/utils";
import { graphql } from "graphql";
import { LocalLockStore, commitOnce } from "graphql-debounce-directive";
import { getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import { REPLAY, appOf, outcome, schemaOf } from "../support/app.js";
import { afterTest, warnings } from "../support/cleanup.js";
import { usePglite } from "../support/pglite.js";
import { facade, local } from "../support/stores.js";
import { inTransaction } from "../support/transaction.js";
import { deferred } from "../support/wait.js";

const query = usePglite([readFileSync("schema/debounce.sql", "utf8")]);
beforeEach(() => query("TRUNCATE debounce_records"));

/** The one connection serves in turn, and keeps each caller's async context. */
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

const LOCKED = '@debounce(prefix: "p", keyArgs: "id")';
const REPLAYED = `@debounce(prefix: "p", keyArgs: "id", ${REPLAY})`;

/**
 * `fields` gives each mutation its directive and its work. Each shop has a lock store of its own, so
 * only the table can answer a retry on another.
 */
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

const INFOS = {
  "its own info": ({ info }) => info,
  "the context's info": ({ context }) => context.info,
};

describe.each([false, true])("with manual: %p", (manual) => {
  const table = [
    ["unguarded", ""],
    ["locked", LOCKED],
    ["replayed", REPLAYED],
  ].flatMap((outer) =>
    ["pay", "reserve"].flatMap((second) =>
      ["in turn", "a", "b"].flatMap((ahead) =>
        Object.keys(INFOS).map((which) => ({
          outer: outer[0],
          use: outer[1],
          second,
          ahead,
          which,
        })),
      ),
    ),
  );

  test.each(table)(
    "$outer, pay and $second each get their own receipt and row ($ahead first, with $which)",
    async ({ use, second, ahead, which }) => {
      const [bothBegun, firstBooked] = [deferred(), deferred()];
      async function work(step) {
        if (step.id === "b") bothBegun.resolve();
        if (ahead !== "in turn") await (step.id === ahead ? bothBegun : firstBooked).promise;
        return book(INFOS[which](step), step.id).finally(firstBooked.resolve);
      }
      async function payAll({ call }) {
        const a = call("pay", "a");
        if (ahead === "in turn") await a;
        return Promise.all([a, call(second, "b")]);
      }
      const fieldsWith = (it) => ({
        payAll: [use, payAll],
        pay: [REPLAYED, it],
        reserve: [REPLAYED, it],
      });
      const { run } = shop(fieldsWith(work), { manual });
      expect(await run("payAll")).toEqual(["receipt a", "receipt b"]);
      expect(await rows()).toEqual(["Mutation.pay", `Mutation.${second}`]);

      const retry = shop(
        fieldsWith(({ info }) => book(info, "of a retry")),
        { manual },
      ).run;
      expect(await retry("pay", "a")).toBe("receipt a");
      expect(await retry(second, "b")).toBe("receipt b");
      expect(warnings).toEqual([]);
    },
  );

  async function expectNoCommit(pay, infoFor) {
    const paid = deferred();
    const checkout = ({ call, info }) =>
      Promise.all([call("reserve"), call("pay", "b", infoFor(info)).finally(paid.resolve)]);
    const fields = {
      checkout: ["", checkout],
      reserve: [REPLAYED, () => paid.promise],
      pay: [LOCKED, pay],
    };
    const answer = await shop(fields, { manual }).run("checkout");
    expect(answer).toMatch(/Mutation\.pay: the field has no windowMs/);
    expect(await rows()).toEqual([]);
  }

  test("a sibling with no window cannot commit if it is lent a copy of the info", () =>
    expectNoCommit(
      ({ info }) => book(info, "b"),
      (info) => ({ ...info }),
    ));

  describe.each(Object.keys(INFOS))("and %s", (which) => {
    const booking = (step) => book(INFOS[which](step), step.id);

    test("a sibling with no window cannot commit", () => expectNoCommit(booking, (info) => info));

    test.each([
      ["unguarded", ""],
      ["locked", LOCKED],
    ])("a resolver inside another's work commits under that one's key (%s)", async (_what, use) => {
      const reserve = (step) => step.call("pay", step.id, INFOS[which](step));
      const checkout = ({ call }) => Promise.all([call("reserve", "a"), call("reserve", "b")]);
      const fields = {
        checkout: [use, checkout],
        reserve: [REPLAYED, reserve],
        pay: [LOCKED, booking],
      };
      expect(await shop(fields, { manual }).run("checkout")).toEqual(["receipt a", "receipt b"]);
      expect(await rows()).toEqual(["Mutation.reserve", "Mutation.reserve"]);
    });

    test("a bulk mutation that is itself lent the info keeps its items apart", async () => {
      const payAll = ({ call }) => Promise.all([call("pay", "a"), call("pay", "b")]);
      const checkout = ["", ({ call }) => call("payAll")];
      const fields = { checkout, payAll: [REPLAYED, payAll], pay: [REPLAYED, booking] };
      expect(await shop(fields, { manual }).run("checkout")).toEqual(["receipt a", "receipt b"]);
      expect(await rows()).toEqual(["Mutation.pay", "Mutation.pay"]);
    });

    test.each([
      [
        "no signal from its sibling",
        ({ call }) => Promise.all([call("reserve"), call("pay")]),
        false,
      ],
      [
        "none from a sibling that has ended",
        async ({ call }) => [await call("ended"), await call("pay")],
        false,
      ],
      ["the signal of a call around it", async ({ call }) => [0, await call("around")], true],
    ])('a call that "allow" lets in has %s', async (_what, checkout, hasSignal) => {
      const [store, paid] = [new LocalLockStore(), deferred()];
      const tryAcquire = (key, ...rest) =>
        key.includes(".pay") ? Promise.reject(new Error("down")) : store.tryAcquire(key, ...rest);
      const fields = {
        checkout: ["", checkout],
        reserve: [LOCKED, () => paid.promise],
        ended: [LOCKED, () => null],
        around: [LOCKED, (step) => step.call("pay", "", INFOS[which](step))],
        pay: [
          LOCKED,
          (step) => paid.resolve() ?? getDebounceSignal(INFOS[which](step)) !== undefined,
        ],
      };
      const options = {
        manual,
        onStoreError: "allow",
        stores: { REDIS: facade(store, { tryAcquire }) },
      };
      expect((await shop(fields, options).run("checkout"))[1]).toBe(hasSignal);
    });
  });

  test("a lone borrower may use the context's info from a queue", async () => {
    const pay = ({ context }) => queue.runInAsyncScope(() => book(context.info, "a"));
    const fields = { checkout: ["", ({ call }) => call("pay", "a")], pay: [REPLAYED, pay] };
    expect(await shop(fields, { manual }).run("checkout")).toBe("receipt a");
    expect(await rows()).toEqual(["Mutation.pay"]);
  });

  test("a call that has timed out cannot commit under the key of its bulk mutation", async () => {
    let late;
    const pay = ({ info }) => void (late = () => book(info, "a"));
    const payAll = ({ call }) => call("pay", "a").then(() => late());
    const { run } = shop({ payAll: [REPLAYED, payAll], pay: [REPLAYED, pay] }, { manual });
    expect(await run("payAll")).toMatch(/^commitOnce on Mutation\.pay/);
    expect(await rows()).toEqual([]);
  });
});

test("under manual, calls at once may each pass the context's info to runDebounced", async () => {
  const sdl = `type Mutation { pay(id: ID): String ${REPLAYED}, payAll: [String] }`;
  const pay = async (_source, { id }, context) => {
    await null;
    return runDebounced(context.info, () => book(context.info, id));
  };
  function payAll(source, _args, context, info) {
    const { resolve } = info.parentType.getFields().pay;
    return ["a", "b"].map((id) => resolve(source, { id }, Object.assign(context, { info }), info));
  }
  const { call } = appOf(schemaOf(sdl, { Mutation: { pay, payAll } }), local({ manual: true }));
  expect(outcome(await call("mutation { payAll }"))).toEqual(["receipt a", "receipt b"]);
  expect(warnings).toEqual([]);
});

describe("a helper that has the context's info", () => {
  const helper = ({ context, id }) => book(context.info, id);
  const resolverOf = ({ schema }) => schema.getMutationType().getFields().pay.resolve;
  const lendTo = (resolvers) => (source, _args, context, info) => {
    context.info = info;
    return resolvers.map((resolve, id) => resolve(source, { id }, context, info));
  };
  async function runLender(name, resolvers) {
    const schema = schemaOf(`type Query { ${name}: [String] }`, {
      Query: { [name]: lendTo(resolvers) },
    });
    return outcome(
      await graphql({ schema, source: `{ ${name} }`, contextValue: { user: "alice" } }),
    );
  }
  const newShop = () => shop({ pay: [REPLAYED, helper] });

  test("finds its call if the lender has the same name in another type", async () => {
    const resolve = resolverOf(newShop());
    expect(await runLender("pay", [resolve, resolve])).toEqual(["receipt 0", "receipt 1"]);
  });

  test("finds its call if its sibling is the same field of another schema", async () => {
    const resolvers = [newShop(), newShop()].map(resolverOf);
    expect(await runLender("payAll", resolvers)).toEqual(["receipt 0", "receipt 1"]);
  });

  test("finds the directive that has a window, if the field has two", async () => {
    const fields = { "Mutation.pay": { prefix: "once", keyArgs: "id" } };
    const resolve = resolverOf(appOf(newShop().schema, local({ directiveName: "once", fields })));
    expect(await runLender("payAll", [resolve, resolve])).toEqual(["receipt 0", "receipt 1"]);
  });
});

describe("a wrapper that calls the field's own resolver again", () => {
  function wrap({ schema }, wrapper) {
    const field = schema.getMutationType().getFields().pay;
    const { resolve } = field;
    field.resolve = (source, _args, context, info) =>
      wrapper((id) => resolve(source, { id }, context, info));
  }

  function wrapped(work, wrapper) {
    const app = shop({ pay: [REPLAYED, work] });
    wrap(app, wrapper);
    return app.run("pay");
  }

  test("for another id lets the context's info find that call", async () => {
    const work = ({ context, id }) => book(context.info, id);
    const answer = await wrapped(work, async (pay) => [await pay("a"), await pay("b")]);
    expect(answer).toEqual(["receipt a", "receipt b"]);
  });

  test("at once keeps the calls apart if the field has a second directive", async () => {
    const { schema } = shop({ pay: [REPLAYED, ({ info, id }) => book(info, id)] });
    const fields = { "Mutation.pay": { prefix: "once", keyArgs: "id" } };
    const app = appOf(schema, local({ directiveName: "once", fields }));
    wrap(app, (pay) => Promise.all([pay("a"), pay("b")]));
    expect(outcome(await app.call("mutation { pay }"))).toEqual(["receipt a", "receipt b"]);
  });

  test("under manual does not give an ended call's late runDebounced the next one's lock", async () => {
    const late = {};
    const pay = (_source, { id }, _context, info) =>
      void (late[id] = () => runDebounced(info, () => `paid ${id}`));
    const sdl = `scalar Any type Mutation { pay(id: ID): Any ${REPLAYED} }`;
    const app = appOf(schemaOf(sdl, { Mutation: { pay } }), local({ manual: true }));
    wrap(app, async (call) => call("a") ?? call("b") ?? [await late.a(), await late.b()]);
    expect(outcome(await app.call("mutation { pay }"))).toEqual(["paid a", "paid b"]);
  });

  test("for the same id lets it do so even from a queue", async () => {
    const work = jest.fn(({ context }) => queue.runInAsyncScope(() => book(context.info, "a")));
    work.mockRejectedValueOnce(new Error("broke"));
    expect(await wrapped(work, (pay) => pay("a").catch(() => pay("a")))).toBe("receipt a");
  });
});

test("an ended call cannot commit under a second directive that has no window", async () => {
  let late;
  const app = shop({ pay: [REPLAYED, ({ info }) => void (late = () => book(info, "a"))] });
  const field = app.schema.getMutationType().getFields().pay;
  const { resolve } = field;
  field.resolve = (...call) => resolve(...call).then(() => late());
  const fields = { "Mutation.pay": { prefix: "once" } };
  const { call } = appOf(app.schema, local({ directiveName: "once", fields }));
  expect(outcome(await call("mutation { pay }"))).toMatch(/has already ended/);
});

test("a field that a later transform has renamed keeps graphql's own info", async () => {
  const { schema } = shop({ pay: [REPLAYED, ({ info, context }) => info === context.given] });
  const renamed = mapSchema(schema, {
    [MapperKind.MUTATION_ROOT_FIELD]: ({ resolve, ...config }) => [
      "charge",
      {
        ...config,
        resolve: (source, args, context, given) =>
          resolve(source, args, { ...context, given }, given),
      },
    ],
  });
  const request = { source: "mutation { charge }", contextValue: { user: "alice" } };
  expect(outcome(await graphql({ schema: renamed, ...request }))).toBe(true);
});

test("the copy of an info keeps what that inherits or hides", async () => {
  const checkout = ({ call, info }) =>
    call("pay", "a", Object.create(info, { span: { value: 1 } }));
  const pay = [LOCKED, ({ info }) => [info.fieldName, info.span]];
  expect(await shop({ checkout: ["", checkout], pay }).run("checkout")).toEqual(["checkout", 1]);
});

test("a nested call that is given a copy of its caller's info commits under the caller's key, even from a queue", async () => {
  const reserve = ({ call, info }) => queue.runInAsyncScope(() => call("pay", "a", { ...info }));
  const pay = [LOCKED, ({ info }) => book(info, "a")];
  const fields = {
    checkout: ["", ({ call }) => call("reserve")],
    reserve: [REPLAYED, reserve],
    pay,
  };
  expect(await shop(fields).run("checkout")).toBe("receipt a");
  expect(await rows()).toEqual(["Mutation.reserve"]);
});

test("a borrower keeps its own info on a connection that a call inside it has opened", async () => {
  const [opened, booked] = [deferred(), deferred()];
  const pay = () => opened.resolve(new AsyncResource("connection")) ?? booked.promise;
  async function reserve({ call, info }) {
    const paid = call("pay");
    const connection = await opened.promise;
    await connection.runInAsyncScope(() => book(info, "a")).finally(booked.resolve);
    return paid;
  }
  const checkout = ["", ({ call }) => call("reserve")];
  await shop({ checkout, reserve: [REPLAYED, reserve], pay: [REPLAYED, pay] }).run("checkout");
  expect(await rows()).toEqual(["Mutation.reserve"]);
});

test("a call with no window leaves a guarded lender its info, which needs no async context", async () => {
  let signal;
  const checkout = ({ call, info }) => (signal = getDebounceSignal(info)) && call("pay");
  const pay = ({ context }) => getDebounceSignal(context.info) === signal;
  expect(await shop({ checkout: [LOCKED, checkout], pay: [LOCKED, pay] }).run("checkout")).toBe(
    true,
  );
});

test('a call that "allow" lets in has no signal from the ended call whose info it has', async () => {
  const store = new LocalLockStore();
  let later;
  const reserve = ({ call }) => void (later = () => call("pay"));
  const pay = ({ info }) => getDebounceSignal(info) ?? "none";
  const options = { onStoreError: "allow", stores: { REDIS: store } };
  await shop({ reserve: [LOCKED, reserve], pay: [LOCKED, pay] }, options).run("reserve");
  store.tryAcquire = () => Promise.reject(new Error("down"));
  expect(await later()).toBe("none");
});

test("a nested call that is given a copy of the context's info commits under its caller's key", async () => {
  const reserve = ({ call, context }) => call("pay", "a", { ...context.info });
  const pay = [LOCKED, ({ info }) => book(info, "a")];
  const checkout = ["", ({ call }) => call("reserve")];
  await shop({ checkout, reserve: [REPLAYED, reserve], pay }).run("checkout");
  expect(await rows()).toEqual(["Mutation.reserve"]);
});

test("a call commits under its lender's key, though it starts on a connection that a sibling opened", async () => {
  const [opened, paid] = [deferred(), deferred()];
  const reserve = () => opened.resolve(new AsyncResource("connection")) ?? paid.promise;
  async function checkout({ call }) {
    const reserved = call("reserve");
    await (await opened.promise).runInAsyncScope(() => call("pay")).finally(paid.resolve);
    return reserved;
  }
  const pay = [LOCKED, ({ info }) => book(info, "a")];
  await shop({ checkout: [REPLAYED, checkout], reserve: [REPLAYED, reserve], pay }).run("checkout");
  expect(await rows()).toEqual(["Mutation.checkout"]);
});

test("under manual, a nested call finds its caller's try, though that has marked another copy", async () => {
  const sdl = `type Mutation { reserve(id: ID): String ${REPLAYED}, pay(id: ID): String ${LOCKED} }`;
  const pay = (_source, _args, _context, info) => runDebounced(info, () => book(info, "a"));
  const reserve = (...call) =>
    runDebounced({ ...call[3] }, () => call[3].parentType.getFields().pay.resolve(...call));
  const { call } = appOf(schemaOf(sdl, { Mutation: { reserve, pay } }), local({ manual: true }));
  expect(outcome(await call("mutation { reserve }"))).toBe("receipt a");
  expect(await rows()).toEqual(["Mutation.reserve"]);
});

test("a guarded lender may freeze the info that it passes on", async () => {
  const checkout = ({ call, info }) => call("pay", "a", Object.freeze({ ...info }));
  const pay = [REPLAYED, ({ info }) => book(info, "a")];
  expect(await shop({ checkout: [LOCKED, checkout], pay }).run("checkout")).toBe("receipt a");
});

describe.each([false, true])("with manual: %p, a field that has no window", (manual) => {
  const pay = [LOCKED, ({ info }) => book(info, "a")];

  test("commits under its caller's key from a queue with the context's info, and warns", async () => {
    const reserve = ({ call, context }) =>
      queue.runInAsyncScope(() => call("pay", "a", context.info));
    const fields = {
      checkout: ["", ({ call }) => call("reserve")],
      reserve: [REPLAYED, reserve],
      pay,
    };
    expect(await shop(fields, { manual }).run("checkout")).toBe("receipt a");
    expect(await rows()).toEqual(["Mutation.reserve"]);
    expect(warnings).toEqual([expect.stringMatching(/Mutation\.pay.*a part of Mutation\.reserve/)]);
  });

  test.each([
    ["it has a window after all", REPLAYED, REPLAYED],
    ["its caller has none either", LOCKED, LOCKED],
  ])("does not warn from a queue if %s", async (_what, ofCaller, own) => {
    const reserve = ({ call, context }) =>
      queue.runInAsyncScope(() => call("pay", "a", context.info));
    const fields = {
      checkout: ["", ({ call }) => call("reserve")],
      reserve: [ofCaller, reserve],
      pay: [own, () => "paid"],
    };
    expect(await shop(fields, { manual }).run("checkout")).toBe("paid");
    expect(warnings).toEqual([]);
  });

  test("cannot commit if the lender calls it later, beside a running call", async () => {
    const [begun, paid] = [deferred(), deferred()];
    async function checkout({ call }) {
      await new Promise(setImmediate);
      call("reserve");
      await begun.promise;
      await new Promise(setImmediate);
      return call("pay").finally(paid.resolve);
    }
    const reserve = [REPLAYED, () => begun.resolve() ?? paid.promise];
    const { run } = shop({ checkout: ["", checkout], reserve, pay }, { manual });
    expect(await run("checkout")).toMatch(/the field has no windowMs/);
    expect(warnings).toEqual([]);
  });
});

describe("a lender that awaits, and then calls one field of two schemas at once", () => {
  async function runsOfTwoTries(infoOf) {
    const [runs, options] = [[], local()];
    const resolvers = ["eu", "us"].map((namespace) => {
      const pay = [REPLAYED, async () => runs.push(namespace)];
      const { schema } = shop({ pay }, { ...options, namespace });
      return schema.getMutationType().getFields().pay.resolve;
    });
    const payAll = ({ context, info }) =>
      Promise.all(
        resolvers.map(async (resolve) => {
          const given = infoOf(info);
          await null;
          return resolve(undefined, { id: "a" }, context, given);
        }),
      );
    const { run } = shop({ payAll: ["", payAll], other: [LOCKED, () => null] });
    await run("payAll");
    await run("payAll");
    return runs;
  }

  test("is warned that the second has no lock, and the warning's cure gives it one", async () => {
    expect(await runsOfTwoTries((info) => info)).toEqual(["eu", "us", "us"]);
    expect(warnings).toEqual([expect.stringContaining("runs with no lock or record of its own")]);
    const [, copy] = /pass each call its own (.*), copied before/.exec(warnings.pop());
    expect(await runsOfTwoTries(eval(`(info) => (${copy})`))).toEqual(["eu", "us"]);
    expect(warnings).toEqual([]);
  });
});

describe("a lender that queues a call on an interval, and that call another with no window", () => {
  function checkOut(infoOf) {
    const jobs = [];
    const interval = setInterval(() => jobs.shift()?.(), 1);
    afterTest(() => clearInterval(interval));
    const enqueue = (job) => new Promise((resolve) => jobs.push(() => resolve(job())));
    return shop({
      checkout: ["", ({ call }) => enqueue(() => call("reserve"))],
      reserve: [REPLAYED, (step) => enqueue(() => step.call("pay", "a", infoOf(step)))],
      pay: [LOCKED, ({ info }) => book(info, "a")],
    }).run("checkout");
  }

  // Before Node 24, an async context that is entered in a timer's callback stays on that timer.
  const beforeNode24 = parseInt(process.versions.node) < 24 ? test : test.skip;
  beforeNode24("cannot commit with the context's info", async () => {
    expect(await checkOut(INFOS["the context's info"])).toMatch(/the field has no windowMs/);
  });

  test('commits with its caller\'s own info, as "Upgrading" says', async () => {
    expect(await checkOut(INFOS["its own info"])).toBe("receipt a");
    expect(await rows()).toEqual(["Mutation.reserve"]);
    expect(warnings).toEqual([]);
  });
});
