// Random traffic, sent to one schema under two modes or with no guard.
import fc from "fast-check";
import { graphql } from "graphql";
import { LocalLockStore, debounceDirectiveTransformer } from "graphql-debounce-directive";
import { REPLAY, WINDOW, schemaOf } from "../support/app.js";
import { facade } from "../support/stores.js";
import { times } from "../support/wait.js";

const USES = {
  lock: "",
  window: `${WINDOW}, keyArgs: "id"`,
  order: `${REPLAY}, keyArgs: "*"`,
  pay: `${REPLAY}, requireKey: true`,
  comment: `${WINDOW}, onStoreError: "local"`,
};
const field = (name, type = "Any", use = USES[name]) =>
  `${name}(id: Int, input: Any): ${type} @debounce(prefix: "p" ${use})`;
const SDL = `scalar Any
  type Mutation { ${Object.keys(USES).map((name) => field(name))}, ${field("list", "[Any]", REPLAY)} }
  type Query { products: [Product] }
  type Product { ${field("price", "Any", REPLAY)} }`;

/** Says which request it ran for. It fails for id 0. */
async function resolve(source, { id }, { number }, { path }) {
  await null;
  if (id === 0) throw new Error(`failed in ${number}`);
  return [number, path.key, source?.currency ?? null];
}
const unguarded = schemaOf(SDL, {
  Mutation: Object.fromEntries([...Object.keys(USES), "list"].map((name) => [name, resolve])),
  Query: { products: () => ["EUR", "EUR", "USD"].map((currency) => ({ id: 1, currency })) },
  Product: { price: resolve },
});

const DEEP = times(101, () => 0).reduce((inner) => [inner], []);
const ARGS = "(id: $id, input: $input)";
const MUTATIONS = [...Object.keys(USES), "list"].map((it) => `mutation # { ${it}${ARGS} }`);
const QUERY = `query # { products { a: price${ARGS} b: price${ARGS} } }`;

const requestsOf = (parts) =>
  fc.array(
    fc.record({
      user: fc.constantFrom("alice", { id: "bob" }),
      source: fc.constantFrom(...MUTATIONS, QUERY),
      id: fc.constantFrom(1, 1, 2),
      idempotencyKey: fc.constantFrom("a", "b"),
      ...parts,
    }),
    { minLength: 4, maxLength: 16 },
  );

function send(schema, { user, source, id, input, idempotencyKey }, number) {
  return graphql({
    schema,
    source: source.replace("#", "($id: Int, $input: Any)"),
    variableValues: { id, input },
    contextValue: { user, idempotencyKey, number },
  });
}

/** Each request waits for the ones before it, unless it `isBeside` them. */
async function play(schema, requests, before = () => {}) {
  const responses = [];
  for (const [number, request] of requests.entries()) {
    if (!request.isBeside) await Promise.all(responses);
    before(request);
    responses.push(send(schema, request, number));
  }
  // graphql lists errors in the order in which the fields ended.
  const inOrder = ({ data, errors }) => ({
    data,
    errors: errors?.map((it) => JSON.stringify(it)).sort(),
  });
  return (await Promise.all(responses)).map(inOrder);
}

const FAULTS = {
  throws: () => JSON.parse(""),
  rejects: () => Promise.reject(new Error("down")),
  "answers nonsense": async () => "OK",
  hangs: () => new Promise(() => {}),
};

test.each(["observe", "off"])("under %p, a user gets the unguarded answers", async (mode) => {
  const requests = requestsOf({
    source: fc.constantFrom(...MUTATIONS, QUERY, `mutation # { a: order${ARGS} b: order${ARGS} }`),
    id: fc.constantFrom(0, 1, 1, 2),
    input: fc.constantFrom(null, null, null, DEEP),
    idempotencyKey: fc.constantFrom("a", "a", "b", undefined, "", 5),
    isBeside: fc.boolean(),
    fault: fc.constantFrom(...Array(8).fill(undefined), ...Object.keys(FAULTS)),
    method: fc.constantFrom("tryAcquire", "release"),
  });
  const property = fc.asyncProperty(requests, async (given) => {
    const store = new LocalLockStore();
    const REDIS = facade(store);
    const schema = debounceDirectiveTransformer(unguarded, {
      mode,
      stores: { REDIS },
      storeTimeoutMs: 2,
    });
    const inflict = ({ fault, method }) =>
      Object.assign(REDIS, facade(store, fault && { [method]: FAULTS[fault] }));
    expect(await play(schema, given, inflict)).toEqual(await play(unguarded, given));
    inflict({});
  });
  await fc.assert(property, { seed: 20_261_225, numRuns: 100 });
});

test("the observed events are the calls that enforce stops", async () => {
  let stopped = 0;
  const property = fc.asyncProperty(requestsOf({ isBeside: fc.boolean() }), async (given) => {
    async function eventsUnder(mode, isStop) {
      const events = [];
      const onEvent = (it) => isStop(it) && events.push(`${it.context.number} ${it.key}`);
      const stores = { REDIS: new LocalLockStore() };
      // Another id with the same key is a mismatch, which has no event.
      const getIdempotencyKey = ({ context, args }) => context.idempotencyKey + args.id;
      const options = { mode, stores, onEvent, getIdempotencyKey };
      await play(debounceDirectiveTransformer(unguarded, options), given);
      return events.sort();
    }
    const stops = await eventsUnder("enforce", ({ type }) => /duplicate|replayed/.test(type));
    expect(await eventsUnder("observe", ({ observed }) => observed)).toEqual(stops);
    stopped += stops.length;
  });
  await fc.assert(property, { seed: 20_261_225, numRuns: 100 });
  expect(stopped).toBeGreaterThan(50);
});
