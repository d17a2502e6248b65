import { readFileSync } from "node:fs";
import { graphql } from "graphql";
import { LocalLockStore, commitOnce } from "graphql-debounce-directive";
import { FIRST_LINE, hearWarnings } from "../support/advice.js";
import { appOf, heldResolver, outcome, payApp, schemaOf } from "../support/app.js";
import { usePglite } from "../support/pglite.js";
import { facade, local, onBothStores } from "../support/stores.js";
import { skip, useStoppedClock } from "../support/time.js";
import { inTransaction } from "../support/transaction.js";
import { deferred, times } from "../support/wait.js";

const WARNED = ["OLDER_RESULT"];
let heard;
beforeEach(() => void (heard = hearWarnings()));

function cart(options = local(), use = FIRST_LINE) {
  const app = payApp(
    use,
    (_source, { input, amount }) => (app.quantity = input ?? amount),
    options,
  );
  app.setInTurn = async (...quantities) => {
    for (const quantity of quantities) await app.pay({}, quantity);
  };
  app.setAtOnce = (quantities, context) =>
    app.call(`mutation { ${quantities.map((it, i) => `a${i}: pay(input: ${it})`)} }`, context);
  return app;
}

onBothStores(({ server }) => {
  test("the last call of 2, 3, 2 is still replayed, and warns once", async () => {
    const app = cart(server());
    await app.setInTurn(2, 3);
    expect(outcome(await app.pay({}, 2))).toBe(2);
    expect(app.quantity).toBe(3);
    expect(heard.codes()).toEqual(WARNED);
    await app.setInTurn(2);
    expect(heard.messages()).toEqual([expect.not.stringContaining("alice")]);
  });
});

test.each([
  ["the first line", FIRST_LINE],
  ["a window alone", 'keyArgs: "input", windowMs: 60000'],
  ["a window for all arguments", "windowMs: 60000, replay: true"],
])("under observe, %s warns too", async (_what, use) => {
  const app = cart(local({ mode: "observe" }), use);
  await app.setInTurn(2, 2, 3, 2);
  expect(app.quantity).toBe(2);
  expect(heard.codes()).toEqual(WARNED);
});

test.each([
  ["several changes", (app) => app.setInTurn(3, 4, 5)],
  ["a request with several calls", (app) => app.setAtOnce([3, 4])],
  ["a change that has an idempotency key", (app) => app.pay({ idempotencyKey: "k" }, 3)],
  ["a change that was not enforced", (app) => app.pay({ mode: "off" }, 3)],
])("it warns after %s", async (_what, change) => {
  const app = cart(local({ mode: (_field, { context }) => context.mode }));
  await app.setInTurn(2);
  await change(app);
  await app.setInTurn(2);
  expect(heard.codes()).toEqual(WARNED);
});

test("the cure, an idempotency key for each change, keeps the last one and stops its retry", async () => {
  const app = cart();
  for (const [idempotencyKey, quantity] of Object.entries({ a: 2, b: 3, c: 2 })) {
    await app.pay({ idempotencyKey }, quantity);
  }
  await app.pay({ idempotencyKey: "b" }, 3);
  expect(app.quantity).toBe(2);
  expect(heard.codes()).toEqual([]);
});

describe.each(["enforce", "observe"])("under %s, there is no warning for", (mode) => {
  let app;
  beforeEach(() => void (app = cart(local({ mode }))));
  function expectSilenceAfterDuplicate({ events } = app) {
    expect(events.some(({ type, observed }) => type === "replayed" || observed)).toBe(true);
    expect(heard.codes()).toEqual([]);
  }

  test("a double click, also after another change", async () => {
    await app.setInTurn(3, 2, 2);
    await Promise.all([app.pay({}, 4), app.pay({}, 4)]);
    expectSilenceAfterDuplicate();
  });

  test("two users in turn", async () => {
    await app.pay({}, 2);
    await app.pay({ user: "bob" }, 3);
    await app.pay({}, 2);
    expectSilenceAfterDuplicate();
  });

  test("a change that failed", async () => {
    await app.setInTurn(2, new Error("Out of stock."), 2);
    expectSilenceAfterDuplicate();
  });

  test("the same arguments with an idempotency key", async () => {
    await app.pay({}, 2);
    await app.pay({ idempotencyKey: "k" }, 2);
    await app.pay({}, 2);
    expectSilenceAfterDuplicate();
  });

  test.each([2, 40])("the retries of one request with %i calls", async (count) => {
    for (let tries = 0; tries < 3; tries++) await app.setAtOnce(times(count, (i) => i));
    expectSilenceAfterDuplicate();
  });

  test("the retry of a request whose calls had another user's between them", async () => {
    const [paused, resumed] = [deferred(), deferred()];
    const resolve = (_source, { input }) =>
      input === 3 ? (paused.resolve() ?? resumed.promise) : 1;
    const slow = payApp(FIRST_LINE, resolve, local({ mode }));
    const send = () => slow.call("mutation { a: pay(input: 2) b: pay(input: 3) }");
    const first = send();
    await paused.promise;
    await slow.pay({ user: "bob" }, 4).then(resumed.resolve);
    await first.then(send);
    expectSilenceAfterDuplicate(slow);
  });

  test("two parents in turn", async () => {
    const sdl = `type Mutation { cart(of: ID): Cart }
      type Cart { set(to: Int): Int @debounce(prefix: "p", ${FIRST_LINE}) }`;
    const resolvers = { Mutation: { cart: (_source, { of }) => ({ id: of, set: 1 }) } };
    const nested = appOf(schemaOf(sdl, resolvers), local({ mode }));
    for (const it of [2, 3, 2]) {
      await nested.call(`mutation { cart(of: ${it}) { set(to: ${it}) } }`);
    }
    expectSilenceAfterDuplicate(nested);
  });

  test("a double click whose first call reached another server", async () => {
    useStoppedClock();
    const store = new LocalLockStore();
    const [here, there] = times(2, () => cart({ mode, stores: { REDIS: facade(store) } }));
    await here.setInTurn(3);
    await skip(10);
    await there.setInTurn(2);
    await here.setInTurn(2);
    expectSilenceAfterDuplicate(here);
  });
});

test("nor for a duplicate that has waited for a call on another server", async () => {
  const [store, resolver] = [new LocalLockStore(), heldResolver()];
  const here = cart({ stores: { REDIS: facade(store) } });
  const first = payApp(FIRST_LINE, resolver, { stores: { REDIS: facade(store) } }).pay({}, 2);
  const waiter = here.pay({}, 2);
  await here.setInTurn(3);
  resolver.runs[0].finish("set");
  await first;
  expect(outcome(await waiter)).toBe("set");
  expect(heard.codes()).toEqual([]);
});

describe("with commitOnce", () => {
  const query = usePglite([readFileSync("schema/debounce.sql", "utf8")]);
  beforeEach(() => query("TRUNCATE debounce_records"));
  const commit = (_source, { input }, _context, info) =>
    inTransaction(query, () => commitOnce(info, query, () => input));
  const server = (options) => payApp(FIRST_LINE, commit, local(options));

  test("a value from the table is no new success", async () => {
    const retry = { idempotencyKey: "k" };
    await server().pay(retry, 3);
    const { pay, events } = server();
    await pay({}, 2);
    await pay(retry, 3);
    await pay({}, 2);
    expect(events.filter(({ type }) => type === "replayed")).toHaveLength(2);
    expect(heard.codes()).toEqual([]);
  });

  test("a call that the table swallows warns", async () => {
    const { pay } = server({ mode: "off" });
    for (const quantity of [2, 3, 2]) await pay({}, quantity);
    expect(heard.codes()).toEqual(WARNED);
  });
});

test("an observed call that meets the record of the last success is no A, B, A", async () => {
  const app = cart(local({ mode: "observe" }), "windowMs: 60000, replay: true");
  await app.setInTurn(2, 3);
  expect(app.events.at(-1).observed).toBe(true);
  expect(heard.codes()).toEqual([]);
});

test("requests that share one context object are still told apart", async () => {
  const [{ schema }, contextValue] = [cart(), { user: "alice" }];
  for (const it of [2, 3, 2]) {
    await graphql({ schema, source: `mutation { pay(input: ${it}) }`, contextValue });
  }
  expect(heard.codes()).toEqual(WARNED);
});

test.each([
  [99, []],
  [100, WARNED],
])("after 1,000 successes with one gap of %i ms, 2, 3, 2 gives %j", async (gapMs, codes) => {
  useStoppedClock();
  const app = cart();
  for (let user = 0; user < 1000; user++) {
    await app.pay({ user });
    if (user === 500) await skip(gapMs);
  }
  await app.setInTurn(2, 3, 2);
  expect(heard.codes()).toEqual(codes);
});
