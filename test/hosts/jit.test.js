import { outcome } from "../support/app.js";
import { post } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { serveForAll } from "./launch.js";

const host = serveForAll("jit");
const [INTERPRETED, COMPILED] = ["graphql", "graphql-jit"];

/** A new user, whose queries Mercurius has not seen. It interprets one once, and then compiles it. */
function newClient(headers) {
  const user = crypto.randomUUID();
  const redis = clientOf(host.redis);
  return async function pay(source, variables) {
    const body = { query: `${source} # ${user}`, variables };
    const response = await post(host.url, body, { authorization: user, ...headers });
    return {
      engine: response.headers.get("x-engine"),
      answer: outcome(await response.json()),
      keys: await redis.keys(`*:${user}:*`),
    };
  };
}

const mutation = (declarations, args) => `mutation (${declarations}) { pay(${args}) }`;
const NOTE = mutation("$c: Int!, $n: String", "input: { cents: $c, note: $n }");
const withText = (args) => mutation("$n: String", args);
const inInput = (type, fields) => mutation(`$n: ${type}`, `input: { cents: 1, ${fields} }`);

const REQUESTS = [
  ["an input field", NOTE, { c: 1 }],
  ["an input field with a default", inInput("String", "currency: $n")],
  ["an enum field with a default", inInput("Speed", "speed: $n")],
  ["a nested input", inInput("String", "address: { city: $n }")],
  ["a nested field with a default", inInput("Int", "address: { floor: $n }")],
  ["a whole nested input", inInput("Address", "address: $n")],
  ["an input in a list", inInput("String", 'lines: [{ item: "tea" }, { item: "cake", note: $n }]')],
  ["one input that stands for a list", inInput("String", 'lines: { item: "tea", note: $n }')],
  ["an item of a list", inInput("String", 'tags: ["gift", $n]')],
  ["a whole list", inInput("[String]", "tags: $n")],
  ["an argument", withText("memo: $n")],
  ["an argument with a default", mutation("$n: Int", "tip: $n")],
  ["a variable with a default", mutation('$n: String = "hi"', "input: { cents: 1, note: $n }")],
  ["a JSON literal", withText("meta: { a: 1, deep: { note: $n } }")],
  ["a JSON literal in an input", inInput("String", "meta: { list: [1, $n], note: $n }")],
].map(([name, query, variables = {}]) => ({ name, query, variables }));

describe.each(REQUESTS)("a variable for $name", ({ query, variables }) => {
  // A replay needs both the key and the hash of the arguments to be the same.
  test.each([
    ["omitted", {}],
    ["null", { n: null }],
  ])("that is %s has one key and hash, interpreted and compiled", async (_name, n) => {
    const pay = newClient();
    const first = await pay(query, { ...variables, ...n });
    expect(first).toEqual({
      engine: INTERPRETED,
      answer: 1,
      keys: [expect.stringContaining(":args=")],
    });
    expect(await pay(query, { ...variables, ...n })).toEqual({ ...first, engine: COMPILED });
  });
});

test("a compiled retry under an idempotency key is replayed, and null for absent is a mismatch", async () => {
  const pay = newClient({ "idempotency-key": "k1" });
  expect(await pay(NOTE, { c: 1 })).toMatchObject({ engine: INTERPRETED, answer: 1 });
  expect(await pay(NOTE, { c: 1 })).toMatchObject({ engine: COMPILED, answer: 1 });
  expect(await pay(NOTE, { c: 1, n: null })).toMatchObject({
    engine: COMPILED,
    answer: "IDEMPOTENCY_KEY_MISMATCH",
  });
});

test.each([
  ["all arguments", "pay(input: { cents: 1, note: $n })"],
  ["an input", "byInput(input: { cents: 1, note: $n })"],
  ["a path", "byNote(input: { cents: 1, note: $n })"],
  ["a path with a default", "byCurrency(input: { cents: 1, currency: $n })"],
  ["a nested input", "byAddress(input: { cents: 1, address: { city: $n } })"],
  ["a JSON scalar", "byMeta(meta: { note: $n })"],
])(
  "under keyArgs on %s, absent, null and a value stay three operations once compiled",
  async (_name, field) => {
    const pay = newClient();
    const query = `mutation ($n: String) { ${field} }`;
    const first = await pay(query, {});
    expect(first).toMatchObject({ engine: INTERPRETED, answer: 1 });
    expect(await pay(query, {})).toEqual({ ...first, engine: COMPILED });
    expect(await pay(query, { n: null })).toMatchObject({ engine: COMPILED, answer: 2 });
    expect(await pay(query, { n: "hi" })).toMatchObject({ engine: COMPILED, answer: 3 });
  },
);
