import { types } from "node:util";
import { GraphQLScalarType, graphql } from "graphql";
import {
  PAY_KEY,
  REPLAY,
  appOf,
  countingResolver,
  outcome,
  payApp,
  schemaOf,
} from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { onBothStores } from "../support/stores.js";
import { times } from "../support/wait.js";

class Receipt {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}
const codec = { encode: async ({ cents }) => cents, decode: async (cents) => new Receipt(cents) };

const scalar = (name, serialize) => new GraphQLScalarType({ name, serialize });
const SHOP = `scalar DateTime scalar Big
  type Paid { id: ID, cents: Int } type Declined { why: String } union Result = Paid | Declined`;
const SCALARS = {
  DateTime: scalar("DateTime", (date) => date.toISOString()),
  Big: scalar("Big", (value) => (value + 1n).toString()),
};

onBothStores(({ server, newStore }) => {
  test.each([
    ["Boolean", false, ""],
    ["Int", 0, ""],
    ["String", "", ""],
    ["String", null, ""],
    ["String", undefined, ""],
    ["DateTime", new Date(1e12), ""],
    ["Big", 2n ** 70n, ""],
    ["[Int]", [1, null], ""],
    ["[[Int]]", [Promise.resolve([Promise.resolve(1)])], ""],
    [
      "Result",
      { __typename: "Declined", why: "no funds" },
      "{ __typename ... on Declined { why } }",
    ],
    ["Paid", { id: "r1", cents: 5 }, "{ price: cents }"],
  ])("a replayed %s (%p) is what a first call would have got", async (type, value, selection) => {
    const pay = jest.fn(() => value);
    const sdl = `${SHOP} type Mutation { pay: ${type} @debounce(prefix: "p", ${REPLAY}) }`;
    const schema = schemaOf(sdl, { ...SCALARS, Mutation: { pay } });
    await appOf(schema, server()).call(`mutation { pay ${selection && "{ __typename }"} }`);
    const source = `mutation { again: pay ${selection} }`;
    const replayed = await appOf(schema, server()).call(source);
    expect(pay).toHaveBeenCalledTimes(1);
    expect(replayed.errors).toBeUndefined();
    expect(replayed).toEqual(await graphql({ schema, source }));
  });

  test("bytes, maps, sets, holes and cycles come back as they were", async () => {
    const result = {
      buffer: Buffer.from([0, 255]),
      floats: new Float64Array([-0, NaN]),
      map: new Map([[1n, new Set(["a"])]]),
      absent: undefined,
      lone: "\ud800",
      sparse: Array(2),
    };
    result.self = result;
    const { pay } = payApp(REPLAY, () => result, server());
    await pay();
    const copy = outcome(await pay());
    expect(copy).not.toBe(result);
    expect(copy.self).toBe(copy);
    expect(Buffer.isBuffer(copy.buffer) && copy.buffer.toString("hex")).toBe("00ff");
    expect(types.isFloat64Array(copy.floats) && [...copy.floats]).toEqual([-0, NaN]);
    expect([...copy.map.get(1n)]).toEqual(["a"]);
    expect(Object.keys(copy)).toEqual(Object.keys(result));
    expect([copy.lone, copy.sparse.length, 0 in copy.sparse]).toEqual(["\ud800", 2, false]);
  });

  test("changing a result afterwards does not change its replay", async () => {
    const { pay } = payApp(REPLAY, () => ({ cents: 5 }), server());
    outcome(await pay()).cents = 6;
    outcome(await pay()).cents = 7;
    expect(outcome(await pay()).cents).toBe(5);
  });

  test.each([
    ["a class instance", new Receipt(5)],
    ["a nested instance", { list: [new Map([["k", new Receipt(5)]])] }],
    ["a function", { cents: () => 5 }],
    [
      "a getter",
      {
        get cents() {
          return 5;
        },
      },
    ],
    ["a hidden property", Object.defineProperty({}, "cents", { value: 5 })],
    ["a symbol key", { [Symbol("type")]: "Paid" }],
    ["inherited data", Object.create({ cents: 5 })],
    ["a subclass of Array", new (class Array extends globalThis.Array {})()],
    ["a date with a property", Object.assign(new Date(), { zone: "UTC" })],
    ["a proxy", new Proxy({}, {})],
    ["a proxy that throws for symbols", new Proxy({}, { get: (it, key) => it[`${key}`] })],
    ["over 1 MiB", "x".repeat(2 ** 20)],
  ])("%s is not replayed: duplicates are refused, with one warning", async (_what, result) => {
    const resolver = jest.fn(() => result);
    const { pay } = payApp(REPLAY, resolver, server());
    expect(outcome(await pay())).toBe(result);
    expect(outcome(await pay())).toBe("COMPLETED");
    expect(resolver).toHaveBeenCalledTimes(1);
    await pay({ user: "bob" });
    expect(warnings).toEqual([expect.stringContaining('codecs["Mutation.pay"]')]);
  });

  test("nor is a promise that the request does not select", async () => {
    const { pay } = payApp(REPLAY, () => ({ cents: Promise.resolve(5) }), server());
    await pay();
    expect(outcome(await pay())).toBe("COMPLETED");
    expect(warnings).toEqual([expect.stringContaining('codecs["Mutation.pay"]')]);
  });

  describe("with a codec", () => {
    const withCodec = (resolver, changes) =>
      payApp(REPLAY, resolver, server({ codecs: { "Mutation.pay": { ...codec, ...changes } } }));

    test("a class instance with getters is exact", async () => {
      const decode = jest.fn(codec.decode);
      const { pay } = withCodec(() => new Receipt(5), { decode });
      await pay();
      const copy = outcome(await pay({ db: "second request's" }));
      expect([copy instanceof Receipt, copy.cents]).toEqual([true, 5]);
      expect(decode.mock.calls[0][1].context.db).toBe("second request's");
    });

    test("null is replayed without it", async () => {
      const { pay } = withCodec(() => null);
      expect([await pay(), await pay()].map(outcome)).toEqual([null, null]);
    });

    const fail = () => {
      throw new Error("broken codec");
    };
    test.each([
      ["encode throws", { encode: fail }],
      ["encode rejects", { encode: async () => fail() }],
      ["encode gives no plain data", { encode: (receipt) => receipt }],
      ["encode returns nothing", { encode: () => {} }],
      ["decode finds nothing", { decode: async () => null }],
      ["decode throws", { decode: fail }],
      ["decode rejects", { decode: async () => fail() }],
    ])("if %s, the first caller has its result and nothing runs again", async (_how, changes) => {
      const resolver = jest.fn(() => new Receipt(5));
      const { pay } = withCodec(resolver, changes);
      expect(outcome(await pay()).cents).toBe(5);
      expect(outcome(await pay())).toBe("COMPLETED");
      expect(resolver).toHaveBeenCalledTimes(1);
      expect(warnings).toHaveLength(1);
    });

    test("a server without it refuses what it wrote, and it is not applied to plain records", async () => {
      const plain = payApp(REPLAY, () => ({ cents: 6 }), server());
      const coded = withCodec(() => new Receipt(5));
      await coded.pay();
      expect(outcome(await plain.pay())).toBe("COMPLETED");
      await plain.pay({ user: "bob" });
      expect(outcome(await coded.pay({ user: "bob" })).cents).toBe(6);
    });
  });

  test.each(["", "garbage", "null", '{"v":2}', '{"v":1,"args":7}'])(
    "the unreadable record %p is a duplicate error, not a second run",
    async (value) => {
      await newStore().release(PAY_KEY, "other", { value, ttlMs: 60_000 });
      const resolver = countingResolver();
      expect(outcome(await payApp(REPLAY, resolver, server()).pay())).toBe("COMPLETED");
      expect(resolver.count).toBe(0);
    },
  );

  test("other arguments and anonymous callers get the duplicate error, not a result", async () => {
    const { pay } = payApp(REPLAY, countingResolver(), server());
    expect([await pay({}, 1), await pay({}, 2)].map(outcome)).toEqual([1, "COMPLETED"]);
    const anonymous = { user: null, idempotencyKey: "k" };
    expect([await pay(anonymous), await pay(anonymous)].map(outcome)).toEqual([2, "COMPLETED"]);
  });

  test("a parent with no id never gets the result of another parent", async () => {
    const sdl = `type Query { cart(n: Int): Cart } type Cart { checkout: Int @debounce(prefix: "p", ${REPLAY}) }`;
    const resolvers = {
      Query: { cart: (_, { n }) => ({ n }) },
      Cart: { checkout: ({ n }) => n },
    };
    const { call } = appOf(schemaOf(sdl, resolvers), server());
    const checkout = (n) => call(`{ cart(n: ${n}) { checkout } }`);
    expect([await checkout(1), await checkout(2), await checkout(1)].map(outcome)).toEqual([
      { checkout: 1 },
      "COMPLETED",
      { checkout: 1 },
    ]);
  });

  describe("an idempotency key", () => {
    const key = (idempotencyKey, user = "alice") => ({ idempotencyKey, user });

    test("names the operation, in place of keyArgs", async () => {
      const { pay } = payApp(`keyArgs: ["input"], ${REPLAY}`, countingResolver(), server());
      expect(
        [await pay(key("a"), 5), await pay(key("b"), 5), await pay(key("a"), 5)].map(outcome),
      ).toEqual([1, 2, 1]);
      expect((await pay(key("a"), 6)).errors[0].extensions).toEqual({
        code: "IDEMPOTENCY_KEY_MISMATCH",
        status: 422,
      });
    });

    test("never gets one user another's result", async () => {
      const { pay } = payApp(REPLAY, (_source, _args, { user }) => `for ${user}`, server());
      const pairs = [
        ["k", "a"],
        ["k", "b"],
        ["a:k", "b"],
        ["k", "b:a"],
        ["Mutation.pay", "a:Mutation.pay"],
      ];
      for (const [idempotencyKey, user] of times(2, () => pairs).flat()) {
        expect(outcome(await pay(key(idempotencyKey, user)))).toBe(`for ${user}`);
      }
    });

    test("is compared with the arguments as they were before the resolver changed them", async () => {
      const resolver = jest.fn((_source, args) => ++args.input.cents);
      const { pay } = payApp(REPLAY, resolver, server());
      await pay(key("a"), { cents: 5 });
      expect(outcome(await pay(key("a"), { cents: 5 }))).toBe(6);
      expect(resolver).toHaveBeenCalledTimes(1);
    });

    test.each(["alice", null])(
      "makes a retried upload by %p a duplicate, not a mismatch or a replay",
      async (user) => {
        const { pay } = payApp(REPLAY, countingResolver(), server());
        const upload = () => pay(key("a", user), { file: new Blob(["a"]) });
        expect([await upload(), await upload()].map(outcome)).toEqual([1, "COMPLETED"]);
      },
    );
  });
});
