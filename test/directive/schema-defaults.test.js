import * as graphql from "graphql";
import { debounceDirectiveTransformer } from "graphql-debounce-directive";
import { local } from "../support/stores.js";

const { GraphQLInputObjectType, GraphQLInterfaceType, GraphQLList, GraphQLObjectType } = graphql;
const Dollars = new graphql.GraphQLScalarType({ name: "Dollars", parseValue: (it) => it * 100 });
const Any = new graphql.GraphQLScalarType({ name: "Any" });

const FORMS = {
  defaultValue: (cents) => ({ defaultValue: cents }),
  ...(graphql.versionInfo.major >= 17 && {
    "default.value": (_cents, dollars) => ({ default: { value: dollars } }),
    "default.literal": (_cents, dollars) => ({
      default: { literal: graphql.parseValue(JSON.stringify(dollars).replaceAll('"', "")) },
    }),
  }),
};

function schemaWith(form) {
  const amount = { type: Dollars, ...form(500, 5) };
  const Tip = new GraphQLInputObjectType({ name: "Tip", fields: { note: { type: Any }, amount } });
  const args = {
    note: { type: Any },
    amount,
    amounts: { type: new GraphQLList(Dollars), ...form([500], [5]) },
    tip: { type: Tip, ...form({ amount: 700 }, { amount: 7 }) },
    given: { type: Tip },
  };
  const tip = { type: Any, args, resolve: (_source, given) => given };
  const guarded = { ...tip, extensions: { directives: { debounce: { prefix: "p" } } } };
  const interfaces = [new GraphQLInterfaceType({ name: "Tipped", fields: { tip } })];
  const query = new GraphQLObjectType({ name: "Query", interfaces, fields: { tip, guarded } });
  return new graphql.GraphQLSchema({ query });
}

test.each(Object.keys(FORMS))("a default given as %s is converted only once", async (form) => {
  const unguarded = schemaWith(FORMS[form]);
  const schema = debounceDirectiveTransformer(unguarded, local());
  const source = "{ tip(given: {}) guarded(given: {}) }";
  const args = { amount: 500, amounts: [500], tip: { amount: 700 }, given: { amount: 500 } };
  const response = await graphql.graphql({ schema, source, contextValue: { user: "alice" } });
  expect(response).toEqual({ data: { tip: args, guarded: args } });

  const ofInterface = (it) => it.getType("Tipped").getFields().tip.args[1].defaultValue;
  expect(ofInterface(schema)).toBe(ofInterface(unguarded));
});

const centsOf = (text) => (typeof text === "string" ? { cents: text * 100 } : null);
const toObject = ({ cents }) => ({ dollars: cents / 100 });
test.each([
  ["parses its own output to null", '"5"', { serialize: toObject, parseValue: centsOf }],
  ["prints a parsed value as null", '"5"', { serialize: () => null, parseValue: centsOf }],
  [
    "parses only literals",
    "5",
    { serialize: ({ cents }) => cents / 100, parseLiteral: ({ value }) => centsOf(value) },
  ],
])("a parsed default stays so if its scalar %s", async (_what, literal, methods) => {
  const type = new graphql.GraphQLScalarType({ name: "Money", parseValue: Number, ...methods });
  const [{ fields }] = graphql.parse(`input In { it: Money = ${literal} }`).definitions;
  const given = { type: new graphql.GraphQLNonNull(type), defaultValue: { cents: 500 } };
  const args = { codeFirst: given, ofSdl: { ...given, astNode: fields[0] } };
  const extensions = { directives: { debounce: { prefix: "p" } } };
  const it = { type: Any, args, extensions, resolve: (_source, got) => got };
  const query = new GraphQLObjectType({ name: "Query", fields: { it } });
  const schema = debounceDirectiveTransformer(new graphql.GraphQLSchema({ query }), local());
  const { data } = await graphql.graphql({ schema, source: "{ it }", contextValue: { user: 1 } });
  expect(data.it.ofSdl).toEqual({ cents: 500 });
  expect(data.it.codeFirst).toEqual({ cents: 500 });
});

test("a built-in scalar's default has its proper form, which stored hashes rely on", async () => {
  const args = {
    id: { type: graphql.GraphQLID, defaultValue: 1 },
    tags: { type: new GraphQLList(graphql.GraphQLString), defaultValue: "a" },
  };
  const extensions = { directives: { debounce: { prefix: "p" } } };
  const it = { type: Any, args, extensions, resolve: (_source, given) => given };
  const query = new GraphQLObjectType({ name: "Query", fields: { it } });
  const schema = debounceDirectiveTransformer(new graphql.GraphQLSchema({ query }), local());
  const response = await graphql.graphql({ schema, source: "{ it }", contextValue: { user: 1 } });
  expect(response).toEqual({ data: { it: { id: "1", tags: ["a"] } } });
});
