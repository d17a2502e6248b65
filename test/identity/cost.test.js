import fc from "fast-check";
import { LocalLockStore } from "graphql-debounce-directive";
import { ArgumentHasher } from "../../src/identity/key-args.js";
import { WINDOW, appOf, countingResolver, outcome, schemaOf } from "../support/app.js";
import { FAULTS, Faulty, PLACES, aliasesOf, tooDeepBeside } from "../support/failing-hashes.js";
import { runProgram } from "../support/programs.js";
import { local } from "../support/stores.js";
import { times } from "../support/wait.js";

/** Every value that is read passes through one of these, so their sum is the guard's work. */
async function workOf(run) {
  let work = 0;
  const { stringify } = JSON;
  const { hasOwn } = Object;
  JSON.stringify = (value) => (
    (work += typeof value === "string" ? value.length : 0),
    stringify(value)
  );
  Object.hasOwn = (...args) => (work++, hasOwn(...args));
  try {
    await run();
  } finally {
    Object.assign(JSON, { stringify });
    Object.assign(Object, { hasOwn });
  }
  return work;
}

const SDL = (use) => `scalar Any
  input Line { sku: String, memo: String } input Order { note: String, lines: [Line] }
  type Cart { pay(orders: [Order], any: Any, texts: [String]): Int @debounce(prefix: "p", ${use}) }
  type Query { carts(id: ID, count: Int): [Cart], cart(of: Any): Cart }
  type Mutation { pay(orders: [Order], any: Any, texts: [String]): Int @debounce(prefix: "p", ${use}) }`;
const RESOLVERS = {
  Query: {
    carts: (_, { id, count }) => times(count, () => ({ id })),
    cart: (_, { of }) => ({ of }),
  },
};
const named = (count, a, b) => times(count, (i) => (i % 2 ? a : b)).join();
const SHAPES = {
  "orders in a list": (n) => `mutation { pay(orders: [${named(n, "$o", "$p")}]) }`,
  "strings in a list": (n) => `mutation { pay(texts: [${named(n, "$a", "$b")}]) }`,
  "strings in literals": (n) =>
    `mutation { pay(orders: [${named(n, "{note: $a}", "{note: $b}")}]) }`,
  "an order per alias": (n) => `mutation { ${times(n, (i) => `f${i}: pay(orders: [$o])`)} }`,
  "a string per alias": (n) => `mutation { ${times(n, (i) => `f${i}: pay(texts: [$a, $b])`)} }`,
  "an order per parent": (n) => `query { carts(count: ${n}) { pay(orders: [$o, $p]) } }`,
  "a parent's id": (n) => `query { carts(count: ${n}, id: $id) { pay } }`,
  "a parent with no id": (n) => `query { ${times(n, (i) => `f${i}: cart(of: $any) { pay }`)} }`,
  "a value that is too deep": (n) => `mutation { ${times(n, (i) => `f${i}: pay(any: $deep)`)} }`,
  "an upload": (n) => `mutation { ${times(n, (i) => `f${i}: pay(any: $upload)`)} }`,
};
const TYPES = { o: "Order", p: "Order", a: "String", b: "String", id: "ID" };
const USES = [
  'keyArgs: ["*"]',
  'keyArgs: ["orders.lines.sku", "orders.note", "any", "texts"]',
  `replay: true, ${WINDOW}`,
  'keyArgs: ["*"], ignoreArgs: ["orders.lines.memo"]',
  'keyArgs: ["orders.lines"], ignoreArgs: ["orders.lines.memo", "any"]',
];

test("the work on a request is linear in its size, wherever and however often it names a variable", async () => {
  const size = fc.integer({ min: 400, max: 800 });
  const cases = fc.tuple(
    fc.constantFrom(...Object.keys(SHAPES)),
    fc.constantFrom(...USES),
    size,
    size,
    fc.boolean(),
  );
  const property = fc.asyncProperty(cases, async ([shape, use, uses, length, isAnonymous]) => {
    const lines = () => times(length, (i) => ({ sku: `sku-${i}`, memo: "m" }));
    const text = (letter) => letter.padStart(40 * length, "x");
    const values = {
      ...{ o: { note: text("o"), lines: lines() }, p: { note: text("p"), lines: lines() } },
      ...{
        a: text("a"),
        b: text("b"),
        id: text("i"),
        any: lines(),
        upload: [...lines(), () => {}],
      },
      deep: [...lines(), JSON.parse("[".repeat(101) + "]".repeat(101))],
    };
    const body = SHAPES[shape](uses);
    const names = [...new Set(body.match(/(?<=\$)\w+/g))];
    const source = body.replace(
      " ",
      `(${names.map((name) => `$${name}: ${TYPES[name] ?? "Any"}`)})`,
    );
    const variables = Object.fromEntries(names.map((name) => [name, values[name]]));
    const { call } = appOf(schemaOf(SDL(use), RESOLVERS), {
      stores: { REDIS: new LocalLockStore() },
    });

    let response;
    const work = await workOf(async () => {
      response = await call(source, { user: isAnonymous ? null : "alice" }, variables);
    });
    expect(response.data).toBeDefined();
    // Read once per use, the variables would cost a hundred times their size and more.
    expect(work).toBeLessThan(10 * (source.length + JSON.stringify(variables).length));
  });
  await fc.assert(property, { seed: 20_261_220, numRuns: 80 });
}, 120_000);

describe("a variable whose hash fails is not read again for each alias", () => {
  const sdl = `scalar Faulty input F { and: F, ids: [F] } type Mutation {
    remove(where: F): Int @debounce(prefix: "p"), drop(where: Faulty): Int @debounce(prefix: "p") }`;
  const ids = times(1000, () => ({ and: null }));

  /** Counts each value that is hashed, and each object that is opened. */
  async function looksFor(aliases, field, type, w) {
    const { call } = appOf(schemaOf(sdl, { Faulty }), local({ anonymous: "arguments" }));
    const { is, getOwnPropertyDescriptor, getOwnPropertyNames } = Object;
    const originals = { is, getOwnPropertyDescriptor, getOwnPropertyNames };
    let looks = 0;
    for (const [name, original] of Object.entries(originals)) {
      Object[name] = (...args) => {
        const answer = original(...args);
        looks += answer?.length ?? 1;
        return answer;
      };
    }
    try {
      const { data } = await call(aliasesOf(aliases, field, type), { user: null }, { w });
      expect(Object.keys(data)).toHaveLength(aliases);
      return looks;
    } finally {
      Object.assign(Object, originals);
    }
  }

  test.each([
    ["an input type with too many levels", "remove", "F", tooDeepBeside(ids)],
    ["the same with no list", "remove", "F", tooDeepBeside([])],
    ...Object.keys(FAULTS).flatMap((fault) =>
      Object.keys(PLACES).map((place) => [
        `${fault}, ${place}`,
        "drop",
        "Faulty",
        { fault, place, ids },
      ]),
    ),
  ])("%s", async (_what, ...request) => {
    const [few, many] = [await looksFor(10, ...request), await looksFor(60, ...request)];
    expect(few).toBeGreaterThan(0);
    expect((many - few) / 50).toBeLessThan(20);
  });
});

test("what is remembered does not change a hash", () => {
  const leaf = fc.oneof(fc.integer(), fc.string({ maxLength: 400, size: "max" }));
  const lines = fc.array(fc.record({ sku: leaf }), { maxLength: 60, size: "max" });
  const orders = fc.array(fc.record({ lines }), { minLength: 1, maxLength: 3 });
  const property = fc.property(orders, fc.array(fc.nat()), (pool, picks) => {
    const args = { orders: picks.map((pick) => pool[pick % pool.length]) };
    const copy = JSON.parse(JSON.stringify(args));
    const hasher = new ArgumentHasher();
    for (let round = 0; round < 2; round++) {
      expect(hasher.hash(args)).toBe(new ArgumentHasher().hash(copy));
      const paths = ["orders.lines.sku", "orders.lines"];
      expect(hasher.hashAt(paths, args)).toBe(new ArgumentHasher().hashAt(paths, copy));
    }
  });
  fc.assert(property, { seed: 20_261_220, numRuns: 50 });
});

test("long texts of one length that differ in one place keep their own hashes", () => {
  const differingAt = ([at, letter]) => "x".repeat(at) + letter + "x".repeat(17_000 - at);
  const change = fc.tuple(fc.constantFrom(0, 1, 9000, 17_000), fc.constantFrom("x", "a", "b"));
  const property = fc.property(fc.array(change, { minLength: 12 }), (changes) => {
    const hasher = new ArgumentHasher();
    for (const text of changes.map(differingAt)) {
      expect(hasher.hash(text)).toBe(new ArgumentHasher().hash(text));
    }
  });
  fc.assert(property, { seed: 20_261_220, numRuns: 20 });
});

test("a wrapper that changes a large input and calls again makes another operation", async () => {
  const sdl = `scalar Any type Mutation { pay(input: Any): Int @debounce(prefix: "p", keyArgs: "*", ${WINDOW}) }`;
  const app = appOf(schemaOf(sdl, { Mutation: { pay: countingResolver() } }), {
    stores: { REDIS: new LocalLockStore() },
  });
  const field = app.schema.getMutationType().getFields().pay;
  const { resolve } = field;
  field.resolve = async (source, args, ...rest) => {
    await resolve(source, args, ...rest);
    args.input[0] = "changed";
    return resolve(source, args, ...rest);
  };
  const input = times(1000, String);
  expect(
    outcome(await app.call("mutation ($input: Any) { pay(input: $input) }", {}, { input })),
  ).toBe(2);
});

test.each(["orders", "strings", "small objects"])(
  "a request of several MB with %s is answered within a 256 MB heap",
  async (kind) => {
    const options = { nodeOptions: ["--max-old-space-size=256"], args: [kind] };
    expect(await runProgram("costly-request", options)).toBe("paid, then COMPLETED\n");
  },
  120_000,
);

test("a value that is too deep is not read again at each smaller depth", () => {
  const wrapped = (levels, value) => (levels ? [wrapped(levels - 1, value)] : value);
  const read = jest.fn(() => 1);
  const value = [Object.defineProperty({}, "it", { get: read }), wrapped(101, 1)];
  const hasher = new ArgumentHasher();
  for (let levels = 90; levels > 0; levels--) {
    expect(hasher.tryHash(wrapped(levels, value))).toBeUndefined();
  }
  expect(read).toHaveBeenCalledTimes(2);
});

test("a property that is skipped adds no steps for its failure", () => {
  const stepsWith = (extra) => {
    const hasher = new ArgumentHasher();
    hasher.hash(Object.assign(new URL("https://a.example"), { extra }));
    return hasher.steps;
  };
  expect(stepsWith([() => {}])).toBe(stepsWith([1]));
});
