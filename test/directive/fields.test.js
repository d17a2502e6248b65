import { readFileSync } from "node:fs";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { MapperKind, mapSchema } from "@graphql-tools/utils";
import {
  GraphQLInt,
  GraphQLObjectType,
  GraphQLSchema,
  buildSchema,
  graphql,
  printSchema,
} from "graphql";
import * as library from "graphql-debounce-directive";
import { processWide } from "../../src/support/process-wide.js";
import {
  REPLAY,
  WINDOW,
  appOf,
  countingResolver,
  heldResolver,
  outcome,
  outcomes,
  schemaOf,
} from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

const {
  LocalLockStore,
  debounceDirective,
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} = library;
const twice = async ({ call }, source) => [
  outcome(await call(source)),
  outcome(await call(source)),
];
const USE = `@debounce(prefix: "p", ${WINDOW})`;

test("the library exports these names and no others", () => {
  expect(Object.keys(jest.requireActual("graphql-debounce-directive")).sort()).toEqual([
    "DebounceError",
    "LocalLockStore",
    "RedisLockStore",
    "commitOnce",
    "debounceDirective",
    "debounceDirectiveTransformer",
    "debounceDirectiveTypeDefs",
    "drainDebounce",
    "getDebounceSignal",
    "onDebounceWarning",
    "runDebounced",
  ]);
});

test("the SDL file is the exported text, with a description on everything", () => {
  expect(readFileSync("schema/debounce.graphql", "utf8")).toBe(debounceDirectiveTypeDefs);
  const lockType = debounceDirective.args[1].type;
  for (const part of [
    debounceDirective,
    ...debounceDirective.args,
    lockType,
    ...lockType.getValues(),
  ]) {
    expect(part.description).toMatch(/\w/);
  }
});

test.each([
  ["a query", `type Query { n: Int ${USE} }`, "Query", "{ n }", 1],
  [
    "a field in a type extension",
    `type Query { a: Int } extend type Query { n: Int ${USE} }`,
    "Query",
    "{ n }",
    1,
  ],
  [
    "a nested field",
    `type Query { it: It } type It { n: Int ${USE} }`,
    "It",
    "{ it { n } }",
    { n: 1 },
  ],
  [
    "a field that inherits it from an interface",
    `type Query { it: It } interface Has { n: Int ${USE} } type It implements Has { n: Int }`,
    "It",
    "{ it { n } }",
    { n: 1 },
  ],
])("%s is guarded", async (_what, sdl, type, source, first) => {
  const resolvers = { Query: { it: () => ({}) }, [type]: { n: countingResolver() } };
  expect(await twice(appOf(schemaOf(sdl, resolvers), local()), source)).toEqual([
    first,
    "COMPLETED",
  ]);
});

test("a field's own directive overrides its interface's", async () => {
  const sdl = `interface Has { n: Int ${USE} } type Query implements Has { n: Int @debounce(prefix: "own") }`;
  expect(
    await twice(appOf(schemaOf(sdl, { Query: { n: countingResolver() } }), local()), "{ n }"),
  ).toEqual([1, 2]);
});

test("a field with no resolver is guarded, and its method keeps its this", async () => {
  const schema = debounceDirectiveTransformer(schemaOf(`type Query { n: Int ${USE} }`), local());
  const rootValue = {
    count: 0,
    n() {
      return ++this.count;
    },
  };
  expect(
    await twice(
      { call: (source) => graphql({ schema, source, rootValue, contextValue: { user: "alice" } }) },
      "{ n }",
    ),
  ).toEqual([1, "COMPLETED"]);
});

test.each([
  ["lock: LockType = REDIS", 'prefix: "two", lock: LOCAL'],
  ["lock: LockType = LOCAL", 'prefix: "own default"'],
])("a schema that declares only prefix and %s works with no options", async (declaration, use) => {
  const n = heldResolver();
  const typeDefs = `enum LockType { REDIS LOCAL }
    directive @debounce(prefix: String!, ${declaration}) on FIELD_DEFINITION
    type Query { n: Int @debounce(${use}) }`;
  const resolvers = { Query: { n }, LockType: { REDIS: 0, LOCAL: 1 } };
  const schema = debounceDirectiveTransformer(makeExecutableSchema({ typeDefs, resolvers }));
  const calls = [graphql({ schema, source: "{ n }" }), graphql({ schema, source: "{ n }" })];
  (await n.run()).finish(1);
  expect(await outcomes(calls)).toEqual([1, "IN_PROGRESS"]);
  expect(processWide("connections", () => new Map()).size).toBe(0);
});

test("the input schema is left as it was", async () => {
  const schema = schemaOf(`type Query { n: Int ${USE} }`, { Query: { n: countingResolver() } });
  expect(printSchema(debounceDirectiveTransformer(schema, local()))).toBe(printSchema(schema));
  expect(await twice({ call: (source) => graphql({ schema, source }) }, "{ n }")).toEqual([1, 2]);
});

test("a LockType can be added and the directive renamed", async () => {
  const typeDefs = `${debounceDirectiveTypeDefs.replace("@debounce", "@once")} extend enum LockType { SQL }
    type Query { n: Int @once(prefix: "p", lock: SQL, ${WINDOW}) }`;
  const schema = makeExecutableSchema({
    typeDefs,
    resolvers: { Query: { n: countingResolver() } },
  });
  const app = appOf(schema, { directiveName: "once", stores: { SQL: new LocalLockStore() } });
  expect(await twice(app, "{ n }")).toEqual([1, "COMPLETED"]);
});

test.each([
  ["no such directive", buildSchema("type Query { n: Int }"), "neither declares nor uses"],
  [
    "lost its uses in printSchema",
    buildSchema(printSchema(schemaOf(`type Query { n: Int ${USE} }`))),
    "declares @debounce, but no field uses it",
  ],
])("the operator hears of a schema that has %s", (_what, schema, fault) => {
  debounceDirectiveTransformer(schema);
  expect(warnings).toEqual([expect.stringContaining(`Nothing is guarded: the schema ${fault}`)]);
});

describe.each([
  ["an object", (args) => ({ debounce: args })],
  ["an object of lists", (args) => ({ debounce: [args, args] })],
  ["a list", (args) => [{ name: "other" }, { name: "debounce", args }]],
])("extensions.directives as %s", (_form, toDirectives) => {
  const codeFirst = (args, directives) => {
    const n = {
      type: GraphQLInt,
      resolve: countingResolver(),
      extensions: { directives: toDirectives(args) },
    };
    return new GraphQLSchema({
      query: new GraphQLObjectType({ name: "Query", fields: { n } }),
      directives,
    });
  };

  test.each([[[debounceDirective]], [undefined]])(
    "has the defaults of SDL (declared: %#)",
    async (directives) => {
      const app = appOf(codeFirst({ prefix: "p", windowMs: 60_000 }, directives), local());
      expect(await twice(app, "{ n }")).toEqual([1, "COMPLETED"]);
      expect(app.events[0].lock).toBe("REDIS");
    },
  );

  test.each([
    [{}, "prefix must be a string that is not empty, but is undefined"],
    [
      { prefix: "p", windowMs: "2000" },
      'windowMs must be a whole number from 0 to 2147483647, but is "2000"',
    ],
    [{ prefix: "p", replay: "yes" }, 'replay must be true or false, but is "yes"'],
    [{ prefix: "p", window: 5 }, 'there is no argument "window"'],
    [{ prefix: "p", lock: "local" }, "lock local has no store"],
  ])("is checked like SDL: %j", (args, message) => {
    expect(() => appOf(codeFirst(args), local())).toThrow(`@debounce on Query.n: ${message}`);
  });
});

describe("with other transforms", () => {
  const wrapping = (wrap) => (schema) =>
    mapSchema(schema, {
      [MapperKind.OBJECT_FIELD]: (field) => ({ ...field, resolve: wrap(field.resolve) }),
    });
  const copyInfo = wrapping(
    (resolve) => async (source, args, context, info) => resolve(source, args, context, { ...info }),
  );
  const authorize = wrapping((resolve) => (source, args, context, info) => {
    if (context.isBanned) throw new Error("forbidden");
    return resolve(source, args, context, info);
  });
  const replaceResolver = wrapping(countingResolver);

  function build(use, steps) {
    const options = local();
    const schema = steps.reduce(
      (built, step) =>
        step === "guard" ? debounceDirectiveTransformer(built, options) : step(built),
      schemaOf(`type Query { n: Int @debounce(prefix: "p", ${use}) }`, {
        Query: { n: countingResolver() },
      }),
    );
    return {
      call: (source, context) =>
        graphql({ schema, source, contextValue: { user: "alice", ...context } }),
    };
  }

  test.each([
    [["guard", copyInfo]],
    [[copyInfo, "guard"]],
    [["guard", "guard", "guard"]],
    [["guard", copyInfo, "guard", copyInfo]],
    [["guard", replaceResolver, "guard"]],
  ])("a field is guarded once, in any order and however often (%#)", async (steps) => {
    expect(await twice(build(WINDOW, steps), "{ n }")).toEqual([1, "COMPLETED"]);
  });

  test("a wrapper that calls the resolver twice meets the guard twice", async () => {
    const repeat = wrapping(
      (resolve) =>
        (...args) =>
          resolve(...args).then(() => resolve(...args)),
    );
    expect(outcome(await build(WINDOW, ["guard", "guard", repeat]).call("{ n }"))).toBe(
      "COMPLETED",
    );
  });

  test.each([
    ["outside the guard covers a replay", ["guard", authorize], "forbidden"],
    ["inside the guard does not", [authorize, "guard"], 1],
  ])("authorization %s", async (_where, steps, answer) => {
    const { call } = build(REPLAY, steps);
    await call("{ n }");
    expect(outcome(await call("{ n }", { isBanned: true }))).toBe(answer);
  });

  test("a resolver set after the transform replaces the guard", async () => {
    expect(await twice(build(WINDOW, ["guard", replaceResolver]), "{ n }")).toEqual([1, 2]);
  });
});

describe("a guarded mutation with no resolver", () => {
  const send = async (inputs) => {
    const schema = debounceDirectiveTransformer(
      schemaOf(`type Mutation { pay: Int ${USE} }`),
      local(),
    );
    const contextValue = { user: "alice" };
    return outcome(await graphql({ schema, source: "mutation { pay }", contextValue, ...inputs }));
  };

  test("calls the root value's function", async () => {
    expect(await send({ rootValue: { pay: () => 1 } })).toBe(1);
  });

  test("fails in place of answering null, where a server has its own fieldResolver", async () => {
    expect(await send({ fieldResolver: () => 1 })).toMatch(
      /Mutation\.pay: it has no resolver.*fieldResolver/,
    );
  });
});
