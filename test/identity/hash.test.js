import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { hashValue } from "../support/hash.js";
import { WINDOW, countingResolver, outcome, payApp } from "../support/app.js";
import { local, onBothStores } from "../support/stores.js";
import { times } from "../support/wait.js";

const seeded = { seed: 20_261_220, numRuns: 300 };
// Few and confusable leaves, so that near misses are common.
const leaf = fc.constantFrom(
  null,
  undefined,
  true,
  "true",
  0,
  -0,
  1,
  "1",
  1n,
  "1n",
  NaN,
  "",
  ",",
  '"',
  "\ud800",
  "\ufffd",
  "x".repeat(300),
  new Date(1),
  "Date(1)",
  Buffer.from("1"),
  new Uint8Array([49]),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    leaf,
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom("a", "b", "0", 'a":1,"b'), tie("value"), {
      noNullPrototype: true,
    }),
  ),
}));

function reordered(item) {
  if (Array.isArray(item)) return item.map(reordered);
  if (item?.constructor !== Object) return item;
  const entries = Object.entries(item).map(([key, inner]) => [key, reordered(inner)]);
  return Object.assign(Object.create(null), Object.fromEntries(entries.reverse()));
}

test("values that differ only in key order have one hash", () => {
  const property = fc.property(fc.oneof(value, fc.jsonValue()), (item) => {
    expect(hashValue(item)).toMatch(/^[0-9a-f]{64}$/);
    expect(hashValue(reordered(item))).toBe(hashValue(item));
  });
  fc.assert(property, seeded);
});

test("values with one hash are equal", () => {
  const seen = new Map();
  const property = fc.property(value, (item) => {
    const hash = hashValue(item);
    if (!seen.has(hash)) seen.set(hash, item);
    return isDeepStrictEqual(seen.get(hash), item);
  });
  fc.assert(property, { ...seeded, numRuns: 10_000 });
  expect(seen.size).toBeGreaterThan(1000);
});

class Money {
  constructor(cents) {
    this.cents = cents;
  }
}
class Points extends Money {}
class Rounded extends Money {
  toJSON() {
    return Math.round(this.cents / 100);
  }
}
class Masked {
  constructor(details) {
    this.details = details;
  }
  toJSON() {
    return "****";
  }
}
class Sealed {
  #text;
  kind = "sealed";
  constructor(text) {
    this.#text = text;
  }
  reveal() {
    return this.#text;
  }
}
class Printable extends Sealed {
  helper = () => {};
  toString() {
    return this.reveal();
  }
}

test("all these differ, and each equals a fresh copy of itself", () => {
  const make = () => [
    {},
    { a: null },
    { a: undefined },
    [],
    [1, 2],
    [2, 1],
    [[1], 2],
    [1, [2]],
    new Set([1, 2]),
    new Map([[1, 2]]),
    new Date(1),
    new Date(2),
    new ArrayBuffer(1),
    new ArrayBuffer(2),
    /a/,
    /a/i,
    new URL("https://a.example"),
    new URL("https://b.example"),
    "https://a.example/",
    { cents: 1 },
    new Money(1),
    new Money(2),
    new Points(1),
    new Rounded(1),
    new Rounded(2),
    new Masked({ number: 1 }),
    new Masked({ number: 2 }),
    new Masked(new Money(1)),
    new Masked(new Money(2)),
    Object.assign(new Date(1), { zone: "UTC" }),
    ["a".repeat(300), "a".repeat(300)],
    ["a".repeat(300), "b".repeat(300)],
    new Printable("a"),
    new Printable("b"),
    JSON.parse('{"__proto__":1}'),
    JSON.parse('{"__proto__":2}'),
  ];
  const hashes = make().map(hashValue);
  expect(hashes).not.toContain(undefined);
  expect(new Set(hashes).size).toBe(hashes.length);
  expect(make().map(hashValue)).toEqual(hashes);
});

const cycle = {};
cycle.self = cycle;
test.each([
  ["a promise", Promise.resolve()],
  ["a blob", new Blob(["a"])],
  ["a stream", (async function* () {})()],
  ["a function", () => {}],
  ["a private field with no public form", new Sealed("a")],
  ["a cycle", cycle],
])("%s cannot be compared", (_what, item) => {
  expect(hashValue({ input: [item] })).toBeUndefined();
});

test("a large value that is used many times is read once", () => {
  const read = jest.fn(() => "x".repeat(250));
  let shared = Object.defineProperty({}, "text", { get: read, enumerable: true });
  for (let level = 0; level < 50; level++) shared = times(10, () => shared);
  expect(hashValue(shared)).toHaveLength(64);
  expect(read).toHaveBeenCalledTimes(1);
});

onBothStores(({ server }) => {
  const nested = (levels) => JSON.parse("[".repeat(levels) + "]".repeat(levels));

  test("100 levels are hashed, and more are refused before the resolver runs", async () => {
    const resolver = countingResolver();
    const { pay } = payApp('keyArgs: ["*"]', resolver, server());
    expect(outcome(await pay({}, nested(100)))).toBe(1);
    for (const levels of [101, 100_000]) {
      expect((await pay({}, nested(levels))).errors[0].extensions).toEqual({
        code: "DEBOUNCE_INPUT_TOO_DEEP",
        status: 400,
      });
    }
    expect(resolver.count).toBe(1);
  });
});

describe("a scalar's class with no toJSON", () => {
  class Address {
    constructor(privateAddress) {
      this.privateAddress = this._privateField = privateAddress;
    }
  }

  test("is compared if only the names of its properties speak of private", async () => {
    const { pay } = payApp(`${WINDOW}, keyArgs: "*"`, countingResolver(), local());
    const payTo = async (text) => outcome(await pay({}, new Address(text)));
    expect(await payTo("home")).toBe(1);
    expect(await payTo("home")).toBe("COMPLETED");
    expect(await payTo("work")).toBe(2);
  });

  test.each([
    "__classPrivateFieldSet",
    "_classPrivateFieldInitSpec",
    "_class_private_field_init",
    "__privateAdd",
  ])("is not if a compiler keeps its private fields with %s", (helper) => {
    const source = `return class { constructor() { ${helper}(this); this.a = 1; } }`;
    const Compiled = new Function(helper, source)(() => {});
    expect(hashValue(new Compiled())).toBeUndefined();
  });
});
