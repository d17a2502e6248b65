// Calls whose input does not say which operation they are.
import {
  REPLAY,
  WINDOW,
  appOf,
  countingResolver,
  outcome,
  payApp,
  schemaOf,
} from "../support/app.js";
import { local } from "../support/stores.js";

const upload = () => Promise.resolve({ createReadStream() {} });

describe("an upload", () => {
  test.each([
    [`${WINDOW}, keyArgs: "*"`, {}],
    ['keyArgs: "input"', {}],
    ["", { user: null }],
  ])("that the key needs fails the call (%s, %j)", async (use, context) => {
    const resolver = countingResolver();
    const { errors } = await payApp(use, resolver, local()).pay(context, { file: upload() });
    expect(errors[0].originalError).toBeInstanceOf(TypeError);
    expect(errors[0].message).toMatch(/Mutation\.pay.*ignoreArgs.*checksum/);
    expect(resolver.count).toBe(0);
  });

  test.each([
    [WINDOW, {}],
    [`${WINDOW}, keyArgs: "*", ignoreArgs: "input"`, {}],
    [`${REPLAY}, keyArgs: "*"`, { idempotencyKey: "k" }],
    [REPLAY, { user: null, idempotencyKey: "k" }],
  ])("that it does not need is stored once (%s, %j)", async (use, context) => {
    const { pay } = payApp(use, countingResolver(), local());
    expect(outcome(await pay(context, { file: upload() }))).toBe(1);
    expect(outcome(await pay(context, { file: upload() }))).toBe("COMPLETED");
  });

  test.each(["observe", "off"])("fails no call under %p", async (mode) => {
    const { pay } = payApp('keyArgs: "*"', countingResolver(), local({ mode }));
    expect(outcome(await pay({}, { file: upload() }))).toBe(1);
  });
});

describe("a nested mutation", () => {
  function shop(parentOf, options) {
    const sdl = `type Order { pay: Int @debounce(prefix: "p", ${REPLAY}) }
      type Query { order(id: ID): Order } type Mutation { order(id: ID): Order, orders: [Order] }`;
    const order = (_source, { id }) => parentOf(id);
    const Mutation = { order, orders: () => [1, 2].map(parentOf) };
    const resolvers = { Query: { order }, Mutation, Order: { pay: countingResolver() } };
    const { call } = appOf(schemaOf(sdl, resolvers), local(options));
    return async (source, context) => outcome(await call(source, context));
  }
  const pay = (id) => `mutation { order(id: ${id}) { pay } }`;
  const withOrderId = (orderId) => ({ orderId });
  class Sealed {
    #id = 1;
    read = () => this.#id;
  }

  test.each([
    ["{ orderId }", withOrderId],
    ["a bare id", (id) => id],
    ["an instance with private fields", () => new Sealed()],
  ])("whose parent is %s fails, and asks for an id", async (_what, parentOf) => {
    expect(await shop(parentOf)(pay(1))).toMatch(/Order\.pay.*parent has no id.*{ id: orderId }/);
  });

  test("with that id pays each order once", async () => {
    const send = shop((orderId) => ({ id: orderId }));
    expect(await send(pay(1))).toEqual({ pay: 1 });
    expect(await send(pay(2))).toEqual({ pay: 2 });
    expect(await send(pay(1))).toEqual({ pay: 1 });
  });

  test.each([[{}], [true], [{ __typename: "Order" }], [{ pay() {} }]])(
    "in the namespace %j is guarded",
    async (namespace) => {
      const send = shop(() => namespace);
      expect(await send(pay(1))).toEqual({ pay: 1 });
      expect(await send(pay(1))).not.toEqual({ pay: 2 });
    },
  );

  test("needs no id in a list, in a query, with an idempotency key or when observed", async () => {
    const send = shop(withOrderId);
    expect(await send("mutation { orders { pay } }")).toEqual([{ pay: 1 }, { pay: 2 }]);
    expect(await send("{ order(id: 1) { pay } }")).toEqual({ pay: 3 });
    expect(await send(pay(1), { idempotencyKey: "k" })).toEqual({ pay: 4 });
    expect(await shop(withOrderId, { mode: "observe" })(pay(1))).toEqual({ pay: 1 });
  });
});
