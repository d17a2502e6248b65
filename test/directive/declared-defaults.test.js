import * as graphql from "graphql";
import { LocalLockStore } from "graphql-debounce-directive";
import { appOf, countingResolver, outcome } from "../support/app.js";

const { GraphQLInt, GraphQLString, parseValue } = graphql;
const FORMS = {
  defaultValue: (value) => ({ defaultValue: value }),
  ...(graphql.versionInfo.major >= 17 && {
    "default.value": (_value, name) => ({ default: { value: name } }),
    "default.literal": (_value, name) => ({ default: { literal: parseValue(`${name}`) } }),
  }),
};

function schemaWith(directives, args = {}) {
  const n = { type: GraphQLInt, resolve: countingResolver(), extensions: { directives } };
  const declaration = { name: "debounce", locations: ["FIELD_DEFINITION"], args };
  return new graphql.GraphQLSchema({
    query: new graphql.GraphQLObjectType({ name: "Query", fields: { n } }),
    directives: [new graphql.GraphQLDirective(declaration)],
  });
}

async function expectLocalWindow(schema) {
  const stores = { LOCAL: new LocalLockStore(), REDIS: new LocalLockStore() };
  const { call, events } = appOf(schema, { stores });
  await call("{ n }");
  expect([outcome(await call("{ n }")), events[0].lock]).toEqual(["COMPLETED", "LOCAL"]);
}

test.each(Object.keys(FORMS))("a code-first default given as %s counts", async (form) => {
  const values = { REDIS: { value: 0 }, LOCAL: { value: 1 } };
  const args = {
    prefix: { type: GraphQLString },
    lock: {
      type: new graphql.GraphQLEnumType({ name: "LockType", values }),
      ...FORMS[form](1, "LOCAL"),
    },
    windowMs: { type: GraphQLInt, ...FORMS[form](60_000, 60_000) },
  };
  await expectLocalWindow(schemaWith({ debounce: { prefix: "p" } }, args));
});

test("so does a use that is given as a syntax node", async () => {
  const { directives } = graphql.parse(
    'scalar S @debounce(prefix: "p", lock: LOCAL, windowMs: 60000)',
  ).definitions[0];
  await expectLocalWindow(schemaWith(directives));
});

test("a default that does not fit its type is named, not dropped", () => {
  const sdl = `directive @debounce(prefix: String, windowMs: Int = "1m") on FIELD_DEFINITION
    type Query { n: Int @debounce(prefix: "p") }`;
  expect(() => appOf(graphql.buildSchema(sdl))).toThrow('but is "1m"');
});

test.each([
  ["enum E { A @debounce }", "E.A"],
  ["extend schema @debounce", "the schema"],
])("a use that would do nothing is refused: %s", (sdl, place) => {
  const rest = "directive @debounce on ENUM_VALUE | SCHEMA type Query { n: Int }";
  expect(() => appOf(graphql.buildSchema(`${sdl} ${rest}`))).toThrow(
    `@debounce on ${place}: only a field`,
  );
});
