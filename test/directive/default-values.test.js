// test/hosts/defaults.test.js has the builders that need graphql 16.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { assertEnumType, buildSchema, extendSchema, parse } from "graphql";
import * as graphql from "graphql";
import { DIRECTIONS, NAMED_CASES, SDL_CASES } from "../support/defaults.js";
import { expectRight, newScalars, sdlWith, seenIn } from "../support/defaults.js";

const IS_16 = graphql.versionInfo.major === 16;

const executable = (sdl) =>
  makeExecutableSchema({ typeDefs: sdl, resolvers: { ...newScalars(), Dir: DIRECTIONS } });

function assignedLater(sdl) {
  const schema = buildSchema(sdl);
  for (const scalar of Object.values(newScalars())) {
    Object.assign(schema.getType(scalar.name), scalar);
  }
  for (const it of assertEnumType(schema.getType("Dir")).getValues()) {
    it.value = DIRECTIONS[it.name];
  }
  return schema;
}

function codeFirst(typeName, defaultValue) {
  const { GraphQLInputObjectType, GraphQLList } = graphql;
  const values = { ASC: { value: 1 }, DESC: { value: -1 } };
  const types = { ...newScalars(), Dir: new graphql.GraphQLEnumType({ name: "Dir", values }) };
  const input = (name, fields) => (types[name] = new GraphQLInputObjectType({ name, fields }));
  input("Sort", { dir: { type: types.Dir } });
  input("Page", { sorts: { type: new GraphQLList(types.Sort) } });
  input("Tip", { dir: { type: types.Dir }, amount: { type: types.Dollars } });
  types["[Dir]"] = new GraphQLList(types.Dir);
  const field = { type: graphql.GraphQLID, args: { it: { type: types[typeName], defaultValue } } };
  const fields = { plain: field, guarded: field };
  return new graphql.GraphQLSchema({
    query: new graphql.GraphQLObjectType({ name: "Query", fields }),
  });
}

describe.each([
  ["makeExecutableSchema", executable],
  ["buildSchema, with scalars assigned later", assignedLater],
])("%s", (_builder, build) => {
  test.each(Object.keys(SDL_CASES))("parses the default of %s once", async (name) => {
    const [argument, right] = SDL_CASES[name];
    expectRight(await seenIn(build(sdlWith(argument))), right);
  });
});

test.each(Object.keys(NAMED_CASES))("a code-first default of %s", async (name) => {
  const [type, given, right] = NAMED_CASES[name];
  expectRight(await seenIn(codeFirst(type, given)), right);
});

describe("an instance that is an input's default", () => {
  class Sort {
    constructor(dir) {
      this.dir = dir;
    }
  }

  test("stays itself", async () => {
    const given = new Sort(-1);
    const seen = await seenIn(codeFirst("Sort", given));
    expect(seen.plain).toBe(given);
  });

  test("becomes a plain object if a part of it needs parsing", async () => {
    const seen = await seenIn(codeFirst("Sort", new Sort("DESC")));
    expect(seen.plain).toStrictEqual({ dir: -1 });
  });
});

test("an amount with private fields is not taken for its second conversion", async () => {
  class Money {
    #cents;
    constructor(cents) {
      this.#cents = cents;
    }
    get cents() {
      return this.#cents;
    }
  }
  const Dollars = new graphql.GraphQLScalarType({
    name: "Dollars",
    parseValue: (dollars) => new Money(dollars * 100),
    serialize: ({ cents }) => cents,
  });
  const sdl = "type Query { plain(it: Dollars = 5): ID, guarded: ID } schema { query: Query }";
  const build = () =>
    extendSchema(new graphql.GraphQLSchema({ types: [Dollars], assumeValid: true }), parse(sdl));
  expect((await seenIn(build())).plain.cents).toBe(500);
});

(IS_16 ? test : test.skip)(
  "a scalar that is given only a parseValue parses its default",
  async () => {
    function build() {
      const schema = buildSchema(sdlWith("Dollars = 5"));
      schema.getType("Dollars").parseValue = (dollars) => dollars * 100;
      return schema;
    }
    const seen = await seenIn(build());
    expectRight(seen, 500);
  },
);
