// The options that the manual quotes from here, and the limits that it names, are as it says.
import { readFileSync } from "node:fs";
import { LocalLockStore } from "graphql-debounce-directive";
import { FIRST_LINE } from "../support/advice.js";
import {
  REPLAY,
  WINDOW,
  appOf,
  countingResolver,
  heldResolver,
  outcome,
  outcomes,
  payApp,
  schemaOf,
} from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import {
  PATIENT,
  clientOf,
  describeWithRedis,
  facade,
  local,
  redisForTest,
} from "../support/stores.js";

const onePerCall = {
  getIdempotencyKey: ({ context, info }) =>
    context.idempotencyKey && `${context.idempotencyKey}/${info.path.key}`,
};

const appWith = (options) => payApp(REPLAY, countingResolver(), local(options));

test.each([
  ["one header covers all calls of a field", {}, { a: 1, b: 1 }],
  ["unless each call gets its own key", onePerCall, { a: 1, b: 2 }],
])("%s", async (_what, options, data) => {
  const { call } = appWith(options);
  for (let tries = 0; tries < 2; tries++) {
    expect((await call("mutation { a: pay b: pay }", { idempotencyKey: "k" })).data).toEqual(data);
  }
});

test("a hook can require a key for the whole schema", async () => {
  const { pay } = appWith({ getIdempotencyKey: ({ context }) => context.idempotencyKey ?? "" });
  const answers = [await pay(), await pay({ idempotencyKey: "k" })];
  expect(answers.map(outcome)).toEqual(["IDEMPOTENCY_KEY_INVALID", 1]);
});

test.each([{ mode: "off" }, { getUser: () => null, anonymous: "allow" }])(
  "the guard can be switched off (%#)",
  async (off) => {
    const { pay } = appWith(off);
    expect([await pay(), await pay()].map(outcome)).toEqual([1, 2]);
  },
);

test("a replay answers another value of an ignored argument with the first call's result", async () => {
  const echo = jest.fn((_source, { input }) => input);
  const { pay } = payApp(`${REPLAY}, ignoreArgs: "input"`, echo, local());
  await pay({}, "first password");
  expect(outcome(await pay({}, "second password"))).toBe("first password");
  expect(echo).toHaveBeenCalledTimes(1);
});

test.each([
  ["query", ["EUR", "USD"]],
  ["mutation", ["EUR", null]],
])("in a %s, two parents with one id get %j", async (operation, prices) => {
  const sdl = `type Query { products: [Product] } type Mutation { products: [Product] }
    type Product { price: String @debounce(prefix: "p", ${WINDOW}) }`;
  const root = { products: () => ["EUR", "USD"].map((price) => ({ id: 1, price })) };
  const { call } = appOf(schemaOf(sdl, { Query: root, Mutation: root }), local());
  const { data } = await call(`${operation} { products { price } }`);
  expect(data.products.map(({ price }) => price)).toEqual(prices);
});

describeWithRedis("the URL for twemproxy", () => {
  test("puts one hash tag on all keys, and gives no warning", async () => {
    const [, query] = /^redis:\/\/host:22121(.*)$/m.exec(
      readFileSync("docs/operations.md", "utf8"),
    );
    const server = await redisForTest();
    const { pay } = payApp(WINDOW, () => "paid", { redis: server.url + query, ...PATIENT });
    expect(outcome(await pay())).toBe("paid");
    expect(await clientOf(server).keys("*")).toEqual(["{locks}:debounce:pay:alice:Mutation.pay"]);
    expect(warnings).toEqual([]);
  });
});

describe("with the README's first directive", () => {
  const app = (options = local()) => payApp(FIRST_LINE, countingResolver(), options);

  test("a key that is new for each request lets a double click through", async () => {
    const { pay } = app();
    await pay({ idempotencyKey: "a" });
    expect(outcome(await pay({ idempotencyKey: "b" }))).toBe(2);
  });

  const [FOR_RELAY] = readFileSync("docs/guide.md", "utf8").match(/ignoreArgs: \[.*?\]/);
  function relayApp(more) {
    const sdl = `input In { text: String, clientMutationId: ID }
      type Mutation { run(input: In): Int @debounce(prefix: "p", ${FIRST_LINE} ${more}) }`;
    const schema = schemaOf(sdl, { Mutation: { run: countingResolver() } });
    const { call } = appOf(schema, local());
    return async (given) => outcome(await call(`mutation { run(${given}) }`));
  }

  test.each([
    ["", 2],
    [FOR_RELAY, 1],
  ])("and %p, Relay's second click gets result %i", async (more, result) => {
    const run = relayApp(more);
    await run('input: { text: "a", clientMutationId: 1 }');
    expect(await run('input: { text: "a", clientMutationId: 2 }')).toBe(result);
    expect(await run('input: { text: "b", clientMutationId: 3 }')).toBe(result + 1);
  });

  test("two environments share results unless each has its namespace", async () => {
    const production = local();
    await app(production).pay();
    const staging = (options) => payApp(FIRST_LINE, () => "staged", { ...production, ...options });
    expect(outcome(await staging().pay())).toBe(1);
    expect(outcome(await staging({ namespace: "staging" }).pay())).toBe("staged");
  });
});

test("a toggle with a key for each click makes each change once", async () => {
  let isOn = false;
  const { pay } = payApp(`${REPLAY}, requireKey: true`, () => (isOn = !isOn), local());
  for (const idempotencyKey of ["a", "a", "b", "c", "b"]) await pay({ idempotencyKey });
  expect(isOn).toBe(true);
  expect(warnings).toEqual([]);
});

test("calls that all leave out the argument in keyArgs are duplicates", async () => {
  const { call } = payApp(`${WINDOW}, keyArgs: "input"`, () => "made", local());
  await call("mutation { pay(amount: 2) }");
  expect(outcome(await call("mutation { pay(amount: 3) }"))).toBe("COMPLETED");
});

test.each([
  ["é", 600_000],
  ["€", "COMPLETED".length],
])("a text of 600,000 characters with one %s has a retry of %i", async (letter, length) => {
  const { pay } = payApp(REPLAY, () => letter.padEnd(600_000, "x"), local());
  await pay();
  expect(outcome(await pay())).toHaveLength(length);
});

test("an enum's serialize counts only if it is patched after the transform", async () => {
  const sdl = 'enum Size { BIG } type Mutation { size: Size @debounce(prefix: "p") }';
  const unguarded = schemaOf(sdl, { Mutation: { size: () => "BIG" } });
  unguarded.getType("Size").serialize = unguarded.getType("Size").coerceOutputValue = () =>
    "before";
  const { call, schema } = appOf(unguarded, local());
  expect(outcome(await call("mutation { size }"))).toBe("BIG");
  schema.getType("Size").serialize = schema.getType("Size").coerceOutputValue = () => "after";
  expect(outcome(await call("mutation { size }"))).toBe("after");
});

test("the guide's sign-up stops a guest's duplicate, lets the next guest in, and gives no warning", async () => {
  const [, sdl] = /```graphql\n([^`]*signUp[^`]*)```/.exec(readFileSync("docs/guide.md", "utf8"));
  const schema = schemaOf(sdl, { Mutation: { signUp: countingResolver() } });
  const { call } = appOf(schema, local({ anonymous: "reject" }));
  const signUp = async (email, it) =>
    outcome(
      await call(`mutation { signUp(email: "${email}", password: "${it}") }`, {
        user: null,
      }),
    );
  expect(await signUp("ann", "a")).toBe("1");
  expect(await signUp("ann", "b")).toBe("COMPLETED");
  expect(await signUp("bob", "a")).toBe("2");
  expect(warnings).toEqual([]);
});

test("the guide's payment takes one tab at a time, and replays a retry", async () => {
  const [, sdl] = /```graphql\n([^`]*invoiceId[^`]*)```/.exec(
    readFileSync("docs/guide.md", "utf8"),
  );
  const schema = schemaOf(`${sdl} scalar Receipt`, { Mutation: { pay: countingResolver() } });
  const { call } = appOf(schema, local());
  const pay = (key) => call(`mutation { pay(invoiceId: 7, idempotencyKey: "${key}") }`);
  expect(await outcomes(["a", "b", "a"].map(pay))).toEqual([1, "IN_PROGRESS", 1]);
});

test("a waiter in the first call's process gets its replay though the store fails", async () => {
  const resolver = heldResolver();
  const REDIS = facade(new LocalLockStore());
  const { pay } = payApp(REPLAY, resolver, { stores: { REDIS } });
  const calls = [pay(), pay()];
  const down = () => Promise.reject(new Error("down"));
  Object.assign(REDIS, { tryAcquire: down, release: down });
  resolver.runs[0].finish("paid");
  expect(await outcomes(calls)).toEqual(["paid", "paid"]);
});
