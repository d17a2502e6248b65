import { makeExecutableSchema } from "@graphql-tools/schema";
import { LocalLockStore, debounceDirectiveTransformer } from "graphql-debounce-directive";
import { appOf, countingResolver, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { facade } from "../support/stores.js";

const sdlWith = (use = "") => `
  input OrderInput { cartId: ID, note: String }
  interface Node { id: ID }
  type Order implements Node { id: ID }
  type Query { order: Order }
  type Subscription { orders: Order }
  type Mutation { createOrder(data: OrderInput): Int ${use}, createUser: Int, deleteOrder: Int }`;
const resolvers = () => ({ Mutation: { createOrder: countingResolver() } });
/** It knows nothing of the directive, as a framework's would not. */
const generated = (more = "") =>
  makeExecutableSchema({ typeDefs: sdlWith() + more, resolvers: resolvers() });
const local = () => ({ REDIS: new LocalLockStore() });
const withEntry = (entry, stores = local()) => ({
  stores,
  fields: { "Mutation.createOrder": entry },
});
const order = async ({ call }, data = "cartId: 1") =>
  outcome(await call(`mutation { createOrder(data: { ${data} }) }`));

test("an entry guards a field of a schema that declares no directive", async () => {
  const entry = { prefix: "order", keyArgs: ["data.cartId"], windowMs: 60_000 };
  const app = appOf(generated(), withEntry(entry));
  expect(await order(app)).toBe(1);
  expect(await order(app, 'cartId: 1, note: "again"')).toBe("COMPLETED");
  expect(await order(app, "cartId: 2")).toBe(2);
  expect(app.schema.getMutationType().getFields().createUser.resolve).toBeUndefined();
  expect(warnings).toEqual([]);
});

test.each([
  [{ prefix: "o" }, 'prefix: "o"'],
  [{ prefix: "o", lock: undefined, windowMs: null }, 'prefix: "o"'],
  [{ prefix: "o", lock: "LOCAL", keyArgs: "*" }, 'prefix: "o", lock: LOCAL, keyArgs: "*"'],
  [
    { prefix: "o", keyArgs: ["data.cartId"], windowMs: 60_000, replay: true },
    'prefix: "o", keyArgs: ["data.cartId"], windowMs: 60000, replay: true',
  ],
])("the entry %j has the keys, records and events of its directive", async (entry, use) => {
  async function traceOf(schema, options) {
    const store = new LocalLockStore();
    const release = jest.fn(store.release.bind(store));
    const watched = facade(store, { release });
    const app = appOf(schema, { ...options, stores: { REDIS: watched, LOCAL: watched } });
    return {
      answers: [await order(app), await order(app)],
      releases: release.mock.calls.map(([key, , record]) => ({ key, record })),
      events: app.events.map((event) => ({ ...event, durationMs: 0 })),
    };
  }
  const bySdl = await traceOf(schemaOf(sdlWith(`@debounce(${use})`), resolvers()));
  expect(bySdl.releases).not.toHaveLength(0);
  expect(await traceOf(generated(), withEntry(entry))).toEqual(bySdl);
});

test("an entry's lock may be a name in stores that no enum declares", async () => {
  const SQL = new LocalLockStore();
  await order(
    appOf(generated(), withEntry({ prefix: "o", lock: "SQL", windowMs: 60_000 }, { SQL })),
  );
  expect(SQL.tryAcquire("debounce:o:alice:Mutation.createOrder", "other", 1).state).toBe(
    "recorded",
  );
});

test("an entry takes the defaults that the schema declares, and a codec", async () => {
  const declaration = "directive @debounce(windowMs: Int = 60000) on FIELD_DEFINITION";
  const codecs = { "Mutation.createOrder": { encode: String, decode: (text) => 100 * text } };
  const options = { ...withEntry({ prefix: "o", replay: true }), codecs };
  const app = appOf(generated(declaration), options);
  expect(await order(app)).toBe(1);
  expect(await order(app)).toBe(100);
});

describe("a field that has a directive too", () => {
  const annotated = () => schemaOf(sdlWith('@debounce(prefix: "o", windowMs: 60000)'), resolvers());

  test("is guarded once if the two agree", async () => {
    const app = appOf(annotated(), withEntry({ prefix: "o", lock: "REDIS", windowMs: 60_000 }));
    expect(await order(app)).toBe(1);
    expect(app.events.map(({ type }) => type)).toEqual(["acquired", "released"]);
  });

  test("is a mistake if they do not", () => {
    expect(() => appOf(annotated(), withEntry({ prefix: "o" }))).toThrow(
      "Mutation.createOrder: it is given more than once, with different arguments. Keep the directive or the entry",
    );
  });

  test("follows the entry if the directive is only its interface's", async () => {
    const sdl = `interface Node { id: ID @debounce(prefix: "node") } type Query implements Node { id: ID }`;
    const app = appOf(schemaOf(sdl), {
      stores: local(),
      fields: { "Query.id": { prefix: "own" } },
    });
    await app.call("{ id }");
    expect(app.events[0].prefix).toBe("own");
  });
});

test.each([
  ["Mutation.createOrdr", "Mutation.createOrder"],
  ["mutation.createorder", "Mutation.createOrder"],
  ["createOrder", "Mutation.createOrder"],
  ["Query.createOrder", "Mutation.createOrder"],
  [" Mutation.deleteOrder", "Mutation.deleteOrder"],
  ["Node.id", "Order.id"],
  ["OrderInput.cartId", ""],
  ["__Type.name", ""],
  ["Mutation", ""],
])("the name %p is refused, and the nearest are offered", (name, nearest) => {
  const transform = () =>
    debounceDirectiveTransformer(generated(), { fields: { [name]: { prefix: "o" } } });
  expect(transform).toThrow(`fields names "${name}", which is no field of an object type.`);
  expect(transform).toThrow(new RegExp(`The nearest names are .*${nearest}`));
});

test.each([
  [{}, "Mutation.createOrder: prefix must be a string that is not empty, but is undefined."],
  [{ prefix: "o", window: 5 }, 'there is no argument "window"'],
  [{ prefix: "o", windowMs: "2000" }, "windowMs must be a whole number"],
  [{ prefix: "o", replay: true }, "replay needs a windowMs"],
  [{ prefix: "o", lock: "redis" }, "lock redis has no store"],
  [{ prefix: "o", keyArgs: ["data.cart"] }, "Its fields are cartId, note."],
  ...[undefined, null, true, "order", [{ prefix: "o" }]].map((entry) => [
    entry,
    'fields["Mutation.createOrder"] must be like { prefix: "pay" }',
  ]),
])("the entry %j is refused by name", (entry, message) => {
  expect(() => appOf(generated(), withEntry(entry))).toThrow(message);
});

test.each([
  [new Map(), "fields must be a plain object"],
  [{ "Subscription.orders": { prefix: "o" } }, "a subscription field cannot be guarded"],
])("so is the table %p", (fields, message) => {
  expect(() => appOf(generated(), { fields })).toThrow(message);
});
