import { delegateToSchema } from "@graphql-tools/delegate";
import { stitchSchemas } from "@graphql-tools/stitch";
import { RenameObjectFields, RenameRootFields, RenameTypes, wrapSchema } from "@graphql-tools/wrap";
import { buildSchema, graphql, print, printSchema } from "graphql";
import { LocalLockStore, debounceDirectiveTransformer } from "graphql-debounce-directive";
import { REPLAY, WINDOW, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { facade } from "../support/stores.js";
import { deferred, journal } from "../support/wait.js";
import { gatewayOf } from "./recipes/stitching.js";

const sdlWith = (directive) => `
  type Query {
    account(id: ID!): Account
    quote(id: ID!): Int @debounce(prefix: "quote", keyArgs: ["id"], ${directive})
  }
  type Account { id: ID!, score: Int @debounce(prefix: "score", ${directive}) }
  type Receipt { id: ID!, cents: Int, note: String }
  type Mutation { pay(cents: Int): Receipt @debounce(prefix: "pay", ${directive}) }`;

/** A payments schema, and options whose store lists the key of each lock that was asked for. */
function world(directive) {
  const [store, claims, runs, gate] = [new LocalLockStore(), [], journal(), deferred()];
  const tryAcquire = (key, ...rest) => (claims.push(key), store.tryAcquire(key, ...rest));
  const options = { stores: { REDIS: facade(store, { tryAcquire }) } };
  async function run({ hold }) {
    runs.add({});
    const number = runs.entries.length;
    if (hold) await gate.promise;
    return number;
  }
  const pay = async (_source, { cents }, context) => ({
    id: await run(context),
    cents,
    note: "thanks",
  });
  const payments = schemaOf(sdlWith(directive), {
    Query: {
      account: (_source, { id }) => ({ id }),
      quote: (_source, _args, context) => run(context),
    },
    Account: { score: (_source, _args, context) => run(context) },
    Mutation: { pay },
  });
  const guard = (schema) => debounceDirectiveTransformer(schema, options);
  return { directive, payments, pay, options, guard, claims, runs, resume: gate.resolve };
}

const send = (schema, source, context) =>
  graphql({ schema, source, contextValue: { user: "alice", ...context } });
const call = async (...args) => outcome(await send(...args));

const stitched =
  (config, more) =>
  ({ guard, payments }) =>
    guard(stitchSchemas({ subschemas: [{ schema: guard(payments), ...config }], ...more }));

function delegatingTo(schema) {
  return async (_source, _args, context, info) => {
    await new Promise(setImmediate);
    return delegateToSchema({ schema, operation: "mutation", fieldName: "pay", context, info });
  };
}

const renames = () => [
  new RenameTypes((name) => `Shop${name}`),
  new RenameRootFields((_operation, name) => (name === "pay" ? "shopPay" : name)),
  new RenameObjectFields((_type, name) => (name === "score" ? "rating" : name)),
];

/** As a client of another server has it: the schema by introspection, and JSON both ways. */
function remote(owner) {
  const executor = async ({ document, variables, context }) => {
    const request = { source: print(document), variableValues: variables, contextValue: context };
    return JSON.parse(JSON.stringify(await graphql({ schema: owner, ...request })));
  };
  return { schema: buildSchema(printSchema(owner)), executor };
}

const named = ([name, build, pay = "pay", score = "score"]) => ({ name, build, pay, score });

const GATEWAYS = [
  ["stitchSchemas", ({ payments, options }) => gatewayOf(payments, options)],
  ["batch: true", stitched({ batch: true })],
  [
    "renamed types and fields",
    (it) => stitched({ transforms: renames() })(it),
    "shopPay",
    "rating",
  ],
  [
    "a gateway in a gateway",
    (it) => it.guard(stitchSchemas({ subschemas: [{ schema: stitched()(it) }] })),
  ],
  [
    "an unguarded wrapSchema",
    ({ guard, payments }) => wrapSchema({ schema: guard(payments), transforms: renames() }),
    "shopPay",
    "rating",
  ],
  [
    "an unguarded gateway",
    ({ guard, payments }) => stitchSchemas({ subschemas: [{ schema: guard(payments) }] }),
  ],
  [
    "a remote owner",
    ({ guard, payments }) => stitchSchemas({ subschemas: [remote(guard(payments))] }),
  ],
].map(named);

// In these the outer guard takes the lock, and sees only what one client selected.
const WRAPPERS = [
  ["a guarded wrapSchema", ({ guard, payments }) => guard(wrapSchema({ schema: guard(payments) }))],
  [
    "a guarded wrapSchema with renames",
    ({ guard, payments }) => guard(wrapSchema({ schema: guard(payments), transforms: renames() })),
    "shopPay",
    "rating",
  ],
].map(named);
const DELEGATORS = [
  [
    "a gateway resolver that calls delegateToSchema after an await",
    ({ guard, payments }) => {
      const schema = guard(payments);
      const resolvers = { Mutation: { pay: delegatingTo(schema) } };
      return guard(stitchSchemas({ subschemas: [{ schema }], resolvers }));
    },
  ],
].map(named);

const OVERRIDE = named([
  "a gateway resolver that overrides the field and does not delegate",
  (it) => stitched({}, { resolvers: { Mutation: { pay: it.pay } } })(it),
]);

const paymentBy = (field) => (selection) => `mutation { ${field}(cents: 500) { ${selection} } }`;

describe.each([...GATEWAYS, ...WRAPPERS, ...DELEGATORS, OVERRIDE])(
  "through $name",
  ({ build, pay }) => {
    const payment = paymentBy(pay);

    test("a call takes one lock, which stops its duplicate and is then free", async () => {
      const it = world("windowMs: 0");
      const gateway = build(it);
      const first = call(gateway, payment("id"), { hold: true });
      await Promise.race([it.runs.reaches(1), first]);
      expect(it.claims).toEqual(["debounce:pay:alice:Mutation.pay"]);
      expect(await call(gateway, payment("id"))).toBe("IN_PROGRESS");
      it.resume();
      expect(await first).toEqual({ id: "1" });
      expect(await call(gateway, payment("id"))).toEqual({ id: "2" });
      expect(warnings).toEqual([]);
    });

    test("the window stops a duplicate, and no other user", async () => {
      const gateway = build(world(WINDOW));
      expect(await call(gateway, payment("id"))).toEqual({ id: "1" });
      expect(await call(gateway, payment("id"))).toBe("COMPLETED");
      expect(await call(gateway, payment("id"), { user: "bob" })).toEqual({ id: "2" });
    });
  },
);

describe.each([...GATEWAYS, OVERRIDE])("through $name", ({ build, pay }) => {
  const payment = paymentBy(pay);

  test("an object is replayed under another selection", async () => {
    const it = world(REPLAY);
    const gateway = build(it);
    expect(await call(gateway, payment("id"))).toEqual({ id: "1" });
    expect(await call(gateway, payment("id price: cents note"))).toEqual({
      id: "1",
      price: 500,
      note: "thanks",
    });
    expect([it.runs.entries.length, it.claims.length, warnings]).toEqual([1, 2, []]);
  });
});

describe.each([...WRAPPERS, ...DELEGATORS])("through $name", ({ build, pay }) => {
  const payment = paymentBy(pay);

  test("a duplicate is refused with a warning, and never gets part of an object", async () => {
    const it = world(REPLAY);
    const gateway = build(it);
    expect(await call(gateway, payment("id"))).toEqual({ id: "1" });
    expect(await call(gateway, payment("id note"))).toBe("COMPLETED");
    expect(it.runs.entries).toHaveLength(1);
    expect(warnings).toEqual([expect.stringContaining("a result was not stored")]);
  });
});

test.each([
  ["stitchSchemas", stitched({ batch: true })],
  [
    "wrapSchema",
    ({ guard, payments }) => guard(wrapSchema({ schema: guard(payments), batch: true })),
  ],
])(
  "two guarded fields that %s sends in one batch each run once, and are replayed",
  async (_name, build) => {
    const it = world(REPLAY);
    const gateway = build(it);
    const source = "{ a: quote(id: 1), b: quote(id: 2) }";
    expect(await send(gateway, source)).toEqual({ data: { a: 1, b: 2 } });
    expect(it.claims).toHaveLength(2);
    expect(await send(gateway, source)).toEqual({ data: { a: 1, b: 2 } });
  },
);

describe.each([...GATEWAYS, ...WRAPPERS])("a nested field through $name", ({ build, score }) => {
  const scoreOf = (id) => `{ account(id: ${id}) { points: ${score} } }`;

  test("is guarded once for each parent, also when the client does not select its id", async () => {
    const it = world(WINDOW);
    const gateway = build(it);
    expect(await call(gateway, scoreOf(1))).toEqual({ points: 1 });
    expect(it.claims).toEqual(["debounce:score:alice:Account.score:id=1"]);
    expect(await call(gateway, scoreOf(1))).toBe("COMPLETED");
    expect(await call(gateway, scoreOf(2))).toEqual({ points: 2 });
    expect([it.claims.length, warnings]).toEqual([3, []]);
  });

  test("is replayed", async () => {
    const gateway = build(world(REPLAY));
    expect(await call(gateway, scoreOf(1))).toEqual({ points: 1 });
    expect(await call(gateway, scoreOf(1))).toEqual({ points: 1 });
  });
});

describe.each([false, true])("with merged types and batch: %s", (batch) => {
  const mergeBy = (fieldName) => ({
    fieldName,
    selectionSet: "{ id }",
    args: ({ id }) => ({ id }),
  });

  function gatewayWithPeople({ guard, payments }) {
    const people = schemaOf(
      `type Query { people: [Account], mailing(id: ID!): Receipt }
       type Account { id: ID!, name: String }
       type Receipt { id: ID!, sentTo: String }`,
      {
        Query: {
          people: () => [
            { id: 1, name: "Ada" },
            { id: 2, name: "Bo" },
          ],
          mailing: (_source, { id }) => ({ id, sentTo: `inbox ${id}` }),
        },
      },
    );
    const subschemas = [
      { schema: guard(payments), batch, merge: { Account: mergeBy("account") } },
      { schema: people, batch, merge: { Receipt: mergeBy("mailing") } },
    ];
    return guard(stitchSchemas({ subschemas }));
  }

  test("a guarded field that another subschema adds is guarded once for each parent", async () => {
    const it = world(WINDOW);
    const gateway = gatewayWithPeople(it);
    const source = "{ people { name score } }";
    expect(await call(gateway, source)).toEqual([
      { name: "Ada", score: 1 },
      { name: "Bo", score: 2 },
    ]);
    expect(it.claims).toEqual([1, 2].map((id) => `debounce:score:alice:Account.score:id=${id}`));
    const { errors } = await send(gateway, source);
    expect(errors.map(({ extensions }) => extensions.reason)).toEqual(["COMPLETED", "COMPLETED"]);
    expect(warnings).toEqual([]);
  });

  test("a replayed object gets its fields from another subschema", async () => {
    const it = world(REPLAY);
    const gateway = gatewayWithPeople(it);
    expect(await call(gateway, "mutation { pay(cents: 5) { cents } }")).toEqual({ cents: 5 });
    expect(await call(gateway, "mutation { pay(cents: 5) { note sentTo } }")).toEqual({
      note: "thanks",
      sentTo: "inbox 1",
    });
    expect([it.runs.entries.length, it.claims.length]).toEqual([1, 2]);
  });
});

test("a gateway that guards an unguarded subschema refuses what it cannot replay or guard", async () => {
  const it = world(REPLAY);
  const gateway = it.guard(stitchSchemas({ subschemas: [{ schema: it.payments }] }));
  expect(await call(gateway, "mutation { pay { id } }")).toEqual({ id: "1" });
  expect(await call(gateway, "mutation { pay { id note } }")).toBe("COMPLETED");
  expect(await call(gateway, "{ account(id: 1) { score } }")).toContain(
    "Transform that subschema.",
  );
  expect(warnings).toEqual([expect.stringContaining("Transform only the subschema.")]);
});

test("the retry of one request whose fields are delegated one by one is no A, B, A", async () => {
  const { guard, pay: resolve, runs } = world(REPLAY);
  const sdl = `type Receipt { id: ID! }
    type Mutation { pay(cents: Int): Receipt @debounce(prefix: "pay", keyArgs: "*", ${REPLAY}) }`;
  const schema = guard(schemaOf(sdl, { Mutation: { pay: resolve } }));
  const gateway = stitchSchemas({ subschemas: [{ schema }] });
  const pay = (...amounts) =>
    send(gateway, `mutation { ${amounts.map((it) => `a${it}: pay(cents: ${it}) { id }`)} }`);
  await pay(1, 2);
  await pay(1, 2);
  expect(runs.entries).toHaveLength(2);
  expect(warnings).toEqual([]);
  await pay(3);
  await pay(1);
  expect(warnings).toEqual([expect.stringContaining("A, B, A")]);
});
