// The options that the manual quotes from here, and the limits that it names, are as it says.
import { readFileSync } from "node:fs";
import {
  REPLAY,
  WINDOW,
  appOf,
  countingResolver,
  outcome,
  payApp,
  schemaOf,
} from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { PATIENT, clientOf, describeWithRedis, local, redisForTest } from "../support/stores.js";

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
