// Programs that follow the manual of the last release, by the title of their section in CHANGELOG.md.
// `run` gets a build of the library and the step, or "" for none. It answers `before` on that release,
// `now` on today's build, and with the step `withStep`, which is `before` unless it is given.
import { AsyncResource } from "node:async_hooks";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { graphql } from "graphql";
import { REPLAY, WINDOW, countingResolver, outcome } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { PATIENT, clientOf, redisForTest } from "../support/stores.js";
import { useStoppedClock } from "../support/time.js";
import { deferred } from "../support/wait.js";

const evaluate = (code, names = {}) =>
  new Function(...Object.keys(names), `return (${code})`)(...Object.values(names));
const optionsIn = (step) => evaluate(`{ ${step} }`);
const turn = () => new Promise(setImmediate);

function serve(library, sdl, resolvers, options) {
  const query = /type Query/.test(sdl) ? "" : "type Query { ok: Int }";
  const typeDefs = [library.debounceDirectiveTypeDefs, `scalar Any ${query} ${sdl}`];
  const stores = options?.redis ? {} : { REDIS: new library.LocalLockStore() };
  const unguarded = makeExecutableSchema({ typeDefs, resolvers });
  const schema = library.debounceDirectiveTransformer(unguarded, { stores, ...options });
  const send = async (source, context, variableValues) =>
    outcome(
      await graphql({ schema, source, variableValues, contextValue: { user: "ann", ...context } }),
    );
  return Object.assign(send, { schema });
}

function shop(library, use, options, resolve = countingResolver()) {
  const sdl = `type Mutation { pay(file: Any, password: String): Any @debounce(prefix: "pay" ${use}) }`;
  const send = serve(library, sdl, { Mutation: { pay: resolve } }, options);
  const source =
    "mutation ($file: Any, $password: String) { pay(file: $file, password: $password) }";
  return Object.assign((context, args) => send(source, context, args), { schema: send.schema });
}

const twice = async (call) => [await call(), await call()];

/** Stands in for PostgreSQL with one row. test/postgres runs commitOnce on the real one. */
function table() {
  let record;
  return async (sql, values) => {
    if (!sql.includes("'epoch' WHERE")) record = values[1] ?? record;
    const claim = record ? `xid ${Math.random()},60000,${record}` : "xid 1,-1,";
    return [{ answer: sql.includes("concat_ws") ? claim : "xid 1" }];
  };
}

export const PROGRAMS = {
  Guests: {
    step: 'anonymous: "arguments"',
    run(library, step) {
      const pay = shop(library, `${WINDOW} ${step}`);
      return twice(() => pay({ user: undefined }));
    },
    before: [1, "COMPLETED"],
    now: ["DEBOUNCE_NO_USER", "DEBOUNCE_NO_USER"],
  },
  Claims: {
    step: "getUser: ({ user }) => (user?.org_id ? [user.org_id, user.sub] : user?.sub)",
    async run(library, step) {
      const pay = shop(library, REPLAY, optionsIn(step));
      const payIn = (org_id) => pay({ user: { sub: "ann", org_id } });
      return [await payIn("acme"), await payIn("globex")];
    },
    before: [1, 1],
    now: [1, "DEBOUNCE_AMBIGUOUS_USER"],
    withStep: [1, 2],
  },
  "Placeholder ids": {
    step: '["guest", sessionId]',
    async run(library, step) {
      const pay = shop(library, REPLAY, optionsIn(step && `getUser: ({ sessionId }) => ${step}`));
      return [
        await pay({ user: "guest", sessionId: "a" }),
        await pay({ user: "guest", sessionId: "b" }),
      ];
    },
    before: [1, 1],
    now: ["DEBOUNCE_NO_USER", "DEBOUNCE_NO_USER"],
    withStep: [1, 2],
  },
  "Failures as data": {
    step: "isFailure: () => false",
    async run(library, step) {
      const resolve = jest.fn(() => ({ order: null, userErrors: ["Charged, but not booked."] }));
      await twice(shop(library, REPLAY, optionsIn(step), resolve));
      return resolve.mock.calls.length;
    },
    before: 1,
    now: 2,
  },
  Waiters: {
    async run(library, retries) {
      const resolve = async (_source, { file }) => (file ? "paid" : new Error("declined"));
      const pay = shop(library, REPLAY, {}, resolve);
      const [, second] = await Promise.all([pay(), pay({}, { file: "another card" })]);
      return retries && second === "IN_PROGRESS" ? pay({}, { file: "another card" }) : second;
    },
    before: "paid",
    now: "IN_PROGRESS",
  },
  "Promises in a payload": {
    step: "{ order: () => load() }",
    async run(library, step) {
      const loaded = deferred();
      const pay = () => evaluate(step || "{ order: load() }", { load: () => loaded.promise });
      const sdl = 'type Paid { order: Int } type Mutation { pay: Paid @debounce(prefix: "pay") }';
      const send = serve(library, sdl, { Mutation: { pay } });
      void send("mutation { pay { order } }");
      await turn();
      const second = send("mutation { pay { order } }");
      loaded.resolve(1);
      return second;
    },
    before: { order: 1 },
    now: "IN_PROGRESS",
  },
  "Long calls": {
    step: "maxHoldMs: 300000",
    async run(library, step) {
      useStoppedClock();
      const hung = deferred();
      const resolve = jest.fn(() => "paid").mockReturnValueOnce(hung.promise);
      const pay = shop(library, "", optionsIn(step), resolve);
      void pay();
      await jest.advanceTimersByTimeAsync(310_000);
      return pay().finally(hung.resolve);
    },
    before: "paid",
    now: "IN_PROGRESS",
  },
  Uploads: {
    step: 'ignoreArgs: ["file"]',
    run(library, step) {
      const pay = shop(library, `keyArgs: "*", ${WINDOW} ${step}`);
      return twice(() => pay({}, { file: Promise.resolve() }));
    },
    before: [1, 2],
    now: Array(2).fill(expect.stringContaining("List uploads in ignoreArgs")),
    withStep: [1, "COMPLETED"],
  },
  Passwords: {
    step: 'ignoreArgs: ["password"]',
    run(library, step) {
      const pay = shop(library, `keyArgs: "*", ${REPLAY} ${step}`);
      return twice(() => pay({}, { password: "secret" }));
    },
    before: [1, 1],
    now: [1, "COMPLETED"],
  },
  "Parents with no id": {
    step: "{ id: orderId }",
    async run(library, step) {
      const sdl = `type Mutation { order(orderId: ID): Order }
        type Order { pay: Int @debounce(prefix: "pay", ${WINDOW}) }`;
      const order = (_source, args) => evaluate(step || "{ orderId }", args);
      const send = serve(library, sdl, { Mutation: { order }, Order: { pay: countingResolver() } });
      await send("mutation { order(orderId: 1) { pay } }");
      return send("mutation { order(orderId: 2) { pay } }");
    },
    before: "COMPLETED",
    now: expect.stringContaining("its parent has no id"),
    withStep: { pay: 2 },
  },
  "Nested queries": {
    step: 'keyArgs: ["currency"]',
    async run(library, step) {
      const sdl = `type Query { product(currency: ID): Product }
        type Product { price(currency: ID): ID @debounce(prefix: "price", ${REPLAY} ${step}) }`;
      const product = (_source, args) => ({ id: 1, ...args });
      const price = (source, args) => args.currency ?? source.currency;
      const send = serve(library, sdl, { Query: { product }, Product: { price } });
      const priceIn = (it) =>
        send(
          step
            ? `{ product { price(currency: "${it}") } }`
            : `{ product(currency: "${it}") { price } }`,
        );
      await priceIn("EUR");
      return priceIn("USD");
    },
    before: { price: "EUR" },
    now: "COMPLETED",
    withStep: { price: "USD" },
  },
  Codecs: {
    step: "encode: ({ id, coupon }) => ({ id, coupon })",
    run(library, step) {
      const codec = {
        encode: ({ id, coupon }) => ({ orderId: id, coupon }),
        decode: (stored) => ({ id: stored.orderId ?? stored.id }),
        ...optionsIn(step),
      };
      return twice(shop(library, REPLAY, { codecs: { "Mutation.pay": codec } }, () => ({ id: 7 })));
    },
    before: [{ id: 7 }, { id: 7 }],
    now: [{ id: 7 }, "COMPLETED"],
  },
  "A borrowed info": {
    run(library, isOwn) {
      const resolve = (_source, _args, context, info) =>
        library.runDebounced(isOwn ? info : context.info, () => "paid");
      const pay = shop(library, WINDOW, { manual: true }, resolve);
      const field = pay.schema.getMutationType().getFields().pay;
      const guarded = field.resolve;
      field.resolve = (source, args, context, info) =>
        guarded(source, args, { ...context, info }, info);
      return twice(pay);
    },
    before: ["paid", "COMPLETED"],
    now: Array(2).fill(expect.stringContaining("Pass the resolver's own info")),
  },
  "A queue inside runDebounced": {
    step: "AsyncResource.bind",
    run({ runDebounced, ...library }, step) {
      const bind = step ? evaluate(step, { AsyncResource }) : (it) => it;
      const outside = new AsyncResource("queue");
      const queue = (job) => turn().then(() => outside.runInAsyncScope(job));
      const resolve = (_source, _args, _context, info) =>
        runDebounced(info, () => queue(bind(() => runDebounced(info, () => "paid"))));
      return shop(library, "", { manual: true }, resolve)();
    },
    before: "paid",
    now: "IN_PROGRESS",
  },
  "A second commitOnce": {
    run(library, isOne) {
      const query = table();
      async function resolve(_source, _args, _context, info) {
        if (isOne) return library.commitOnce(info, query, () => ["debit", "credit"]);
        const debit = await library.commitOnce(info, query, () => "debit");
        return [debit, await library.commitOnce(info, query, () => "credit")];
      }
      return shop(library, REPLAY, {}, resolve)();
    },
    before: ["debit", "debit"],
    now: "COMPLETED",
    withStep: ["debit", "credit"],
  },
  "Schemas that were built apart": {
    run(library, onlyInner) {
      const stores = { REDIS: new library.LocalLockStore() };
      const inner = shop(library, "", { stores });
      const sdl = `type Mutation { pay: Any ${onlyInner ? "" : '@debounce(prefix: "pay")'} }`;
      return serve(
        library,
        sdl,
        { Mutation: { pay: () => inner() } },
        { stores },
      )("mutation { pay }");
    },
    before: 1,
    now: "IN_PROGRESS",
  },
  "Set-ups that could not work": {
    run: (library, isAttached) =>
      serve(library, 'type Mutation { pay: Int @debounce(prefix: "pay") }', {
        Mutation: isAttached ? { pay: () => 1 } : {},
      })("mutation { pay }"),
    before: null,
    now: expect.stringContaining("attach the resolver before the transformer"),
    withStep: 1,
  },
  "Redis URLs": {
    step: "/3",
    async run(library, step) {
      const server = await redisForTest();
      try {
        await shop(library, WINDOW, { redis: server.url + (step || "?database=3"), ...PATIENT })();
      } catch (error) {
        return error.message;
      }
      return /db\d/.exec(await clientOf(server).info("keyspace"))[0];
    },
    before: "db0",
    now: expect.stringContaining('a parameter "database" that cannot be applied'),
    withStep: "db3",
  },
  "Fake timers": {
    step: 'jest.useFakeTimers({ doNotFake: ["nextTick"] })',
    async run(library, step) {
      const server = await redisForTest();
      const pay = shop(library, "", { redis: server.url });
      afterTest(() => jest.useRealTimers());
      evaluate(step || "jest.useFakeTimers()", { jest });
      const answer = pay();
      // Without a connection, only the call's deadline ends it.
      if (!step && library.debounceDirectiveTypeDefs.includes("lockOn")) {
        jest.advanceTimersByTime(1100);
      }
      return answer.finally(() => jest.useRealTimers());
    },
    before: 1,
    now: "DEBOUNCE_UNAVAILABLE",
  },
  "Large results": {
    async run(library, isRaised) {
      const REDIS = new library.LocalLockStore({ maxBytes: isRaised ? 30_000 : 15_000 });
      const pay = shop(library, REPLAY, { stores: { REDIS } }, () => "x".repeat(10_000));
      return (await twice(pay))[1].slice(0, 9);
    },
    before: "xxxxxxxxx",
    now: "COMPLETED",
  },
  "Events and warnings": {
    step: '"rejected"',
    async run(library, step) {
      const known = ["acquired", "released", "lost", "duplicate", "replayed", "storeError"];
      const unknown = [];
      const onEvent = ({ type }) =>
        [...known, step && evaluate(step)].includes(type) || unknown.push(type);
      await shop(library, `${REPLAY}, requireKey: true`, { onEvent })();
      return unknown;
    },
    before: [],
    now: ["rejected"],
  },
  "Two releases in one process": {
    async run(library, isOne, { released }) {
      const context = { user: crypto.randomUUID() };
      await shop(isOne ? library : released, `lock: LOCAL, ${WINDOW}`)(context);
      return shop(library, `lock: LOCAL, ${WINDOW}`)(context);
    },
    before: "COMPLETED",
    now: 1,
  },
  "Keys that move": {
    // The first calls reach the last release. With the step, their retries are past the window anyway.
    async run(library, hasWaited, { released }) {
      const REDIS = new released.LocalLockStore();
      const retry = async (use, context, args) => {
        const payOn = (it, name) =>
          shop(it, use, { stores: { REDIS }, anonymous: "arguments" }, () => name);
        useStoppedClock();
        await payOn(released, "first")(context, args);
        if (hasWaited) jest.advanceTimersByTime(60_000);
        return payOn(library, "again")(context, args);
      };
      return [
        await retry(`keyArgs: "*", ${REPLAY}`, { user: "a" }, { password: "secret" }),
        await retry(REPLAY, { user: "b" }, { password: "secret" }),
        await retry(REPLAY, { user: "guest" }),
        await retry(REPLAY, { user: "c", idempotencyKey: "undefined" }),
        await retry(
          REPLAY,
          { user: { id: "d", tenant: 1 }, idempotencyKey: "k" },
          { password: "secret" },
        ),
      ];
    },
    before: Array(5).fill("first"),
    now: ["again", "COMPLETED", "again", "again", "first"],
    withStep: Array(5).fill("again"),
  },
};
