import fc from "fast-check";
import { graphql } from "graphql";
import { Identifier } from "../../src/identity/identify.js";
import { LocalLockStore } from "graphql-debounce-directive";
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

function watchedStore() {
  const store = new LocalLockStore();
  const asked = jest.spyOn(store, "tryAcquire").mock.calls;
  return { stores: { REDIS: store }, keys: () => asked.map(([key]) => key) };
}

async function keyOrError(context, options, directive = "", input = undefined) {
  const { stores, keys } = watchedStore();
  const response = await payApp(directive, () => 1, { stores, ...options }).pay(context, input);
  return keys()[0] ?? outcome(response);
}

class ObjectId {
  id = Buffer.from("ff01", "hex");
  toHexString() {
    return "ff01";
  }
  toString() {
    return "ff01";
  }
}

test.each([
  ["alice", "alice"],
  [0, "0"],
  [7n, "7"],
  [{ id: 0, _id: "b" }, "0"],
  [{ id: null, _id: "b", sub: "c" }, "b"],
  [{ id: "", sub: "auth0|c", username: "d" }, "auth0|c"],
  [{ userId: "d", username: "e" }, "d"],
  [{ username: "e", name: "E" }, "e"],
  [{ _id: new ObjectId() }, "ff01"],
  [new ObjectId(), "ff01"],
  ["a:{b}", "a%3A%7Bb%7D"],
])("the user %p is %p", async (user, part) => {
  expect(await keyOrError({ user })).toBe(`debounce:pay:${part}:Mutation.pay`);
});

test.each([
  [{}],
  [{ name: "Alice" }],
  [{ toString: () => "Alice" }],
  [{ id: {} }],
  [{ id: [1] }],
  [["alice"]],
  [true],
  [NaN],
  [() => "alice"],
  [Promise.resolve("alice")],
])("the user %p is an error that names getUser", async (user) => {
  expect(await keyOrError({ user })).toMatch(/^Cannot tell who is calling Mutation\.pay.*getUser/);
});

test("getUser may be async, replaces context.user, and fails the call if it throws", async () => {
  const getUser = async ({ session }) => session.owner;
  expect(await keyOrError({ user: "x", session: { owner: "alice" } }, { getUser })).toBe(PAY_KEY);
  expect(await keyOrError({ session: { owner: { toString: () => "alice" } } }, { getUser })).toBe(
    PAY_KEY,
  );
  expect(await keyOrError({}, { getUser })).toMatch(/owner/);
});

test("an entity's display name is no identity, even if getUser returns the entity", async () => {
  const user = { name: "John Smith", email: "john@example.com", toString: () => "John Smith" };
  expect(await keyOrError({}, { getUser: () => user })).toMatch(/^Cannot tell who is calling/);
});

test("anonymous calls can be rejected or let through unguarded", async () => {
  const { errors } = await payApp("lock: LOCAL", () => 1, { anonymous: "reject" }).pay({
    user: null,
  });
  expect(errors[0].extensions).toEqual({ code: "DEBOUNCE_NO_USER", status: 401 });
  expect(await keyOrError({ user: null }, { anonymous: "allow" })).toBe(1);
  expect(await keyOrError({}, { anonymous: "allow" })).toBe(PAY_KEY);
});

test.each([
  [{ currentUser: "alice" }, {}, 1],
  [undefined, {}, 1],
  [{ user: null }, {}, 1],
  [{ user: null }, { anonymous: "arguments" }, 0],
  [{}, { anonymous: "arguments" }, 0],
])(
  "the context %j with the options %j gives %i warnings of a missing user",
  async (contextValue, options, count) => {
    const { schema } = payApp("lock: LOCAL", () => 1, options);
    for (const source of ["mutation { pay }", "mutation { again: pay }"]) {
      expect(outcome(await graphql({ schema, source, contextValue }))).toBe(1);
    }
    expect(warnings).toEqual(Array(count).fill(expect.stringMatching(/has no user.*getUser/)));
  },
);

describe("the idempotency key", () => {
  test("is missed aloud where nothing else tells a day's payments apart", async () => {
    const day = "replay: true, windowMs: 86400000";
    await keyOrError({ idempotencyKey: "a" }, {}, day);
    await keyOrError({}, {}, `${day}, keyArgs: ["input"]`);
    expect(warnings).toEqual([]);
    await keyOrError({}, {}, day);
    expect(warnings).toEqual([expect.stringContaining("context.idempotencyKey")]);
  });

  test("comes from the context, else the argument, else the input", async () => {
    const sdl = `input In { idempotencyKey: String }
      type Mutation { pay(idempotencyKey: String, input: In): Int @debounce(prefix: "p", ${REPLAY}) }`;
    const { stores, keys } = watchedStore();
    const { call } = appOf(schemaOf(sdl), { stores });
    await call('mutation { pay(idempotencyKey: "b", input: { idempotencyKey: "c" }) }', {
      idempotencyKey: "a",
    });
    await call('mutation { pay(idempotencyKey: "a", input: { idempotencyKey: "c" }) }', {
      idempotencyKey: null,
    });
    await call('mutation { pay(input: { idempotencyKey: "a" }) }');
    expect(keys()).toEqual(Array(3).fill(keys()[0]));
    expect(keys()[0]).toMatch(/:key=[0-9a-f]{64}$/);
  });

  test("can come from getIdempotencyKey", async () => {
    const getIdempotencyKey = async ({ args }) => args.input;
    expect(await keyOrError({}, { getIdempotencyKey }, REPLAY, "a")).toBe(
      await keyOrError({ idempotencyKey: "a" }, {}, REPLAY),
    );
  });

  test.each([[""], ["x".repeat(256)], [7], [["a"]]])(
    "%p is invalid, and ignored without replay",
    async (idempotencyKey) => {
      expect(await keyOrError({ idempotencyKey }, {}, REPLAY)).toBe("IDEMPOTENCY_KEY_INVALID");
      expect(await keyOrError({ idempotencyKey })).toBe(PAY_KEY);
    },
  );

  test("may have 255 characters of any kind", async () => {
    expect(await keyOrError({ idempotencyKey: "🙂".repeat(254) + "\n" }, {}, REPLAY)).toContain(
      ":key=",
    );
  });
});

test("below the root, the parent's id or else its list position is part of the key", async () => {
  const sdl = `type Query { rows: [[Cell]], one: Cell } type Cell { n: Int @debounce(prefix: "p"), next: Cell }`;
  const Query = {
    rows: () => [
      [{ id: 0 }, {}],
      [{ next: {} }, { _id: "m" }],
    ],
    one: () => ({}),
  };
  const { stores, keys } = watchedStore();
  const { call } = appOf(schemaOf(sdl, { Query, Cell: { n: countingResolver() } }), { stores });
  const { errors } = await call("{ alias: rows { n } one { n } }");
  await call("{ rows { next { other: n } } }");
  expect(errors).toBeUndefined();
  expect(keys().map((key) => key.replace("debounce:p:alice:", ""))).toEqual([
    "Cell.n:id=0",
    "Cell.n:at=0.1",
    "Cell.n:at=1.0",
    "Cell.n:id=m",
    "Cell.n",
    "Cell.n:at=1.0",
  ]);
});

test("different parts never give one key, and a key stays under 512 bytes", () => {
  const piece = fc.constantFrom(
    "a",
    ":",
    "%",
    "%3A",
    "=",
    "id=",
    "anon=",
    "é",
    "\ud800",
    "\ufffd",
    "x".repeat(79),
  );
  const text = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join(""));
  const mostlyA = fc.oneof({ arbitrary: fc.constant("a"), weight: 2 }, text);
  const maybe = fc.option(mostlyA, { nil: undefined, freq: 2 });
  const parts = fc.tuple(mostlyA, mostlyA, maybe, mostlyA, maybe, maybe);
  const warned = new Set();
  const keyOf = ([namespace, prefix, user, name, id, idempotencyKey]) =>
    new Identifier(
      { name, prefix, keyArgs: ["*"], args: {}, ignoreArgs: [], lockOn: [], replay: true, warned },
      { namespace },
    ).identify({
      source: { id },
      args: {},
      context: { user, idempotencyKey },
      info: {},
    }).key;

  const seen = new Map();
  const property = fc.property(parts, (given) => {
    const key = keyOf(given);
    // UTF-8 is what Redis sees.
    const bytes = Buffer.from(key).toString("latin1");
    if (!seen.has(bytes)) seen.set(bytes, JSON.stringify(given));
    return seen.get(bytes) === JSON.stringify(given);
  });
  fc.assert(property, { seed: 20_261_220, numRuns: 20_000 });
  for (const longest of ["x".repeat(80), "é".repeat(80), "x".repeat(255)]) {
    expect(Buffer.byteLength(keyOf(Array(6).fill(longest)))).toBeLessThan(512);
  }
});
