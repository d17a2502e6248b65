// .ci/lane runs this on graphql 17 too. test/hosts/defaults.test.js has the builders that need 16.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { assertEnumType, buildSchema, extendSchema, parse } from "graphql";
import * as graphql from "graphql";
import * as today from "../../dist/index.cjs";
import { DIRECTIONS, NAMED_CASES, SDL_CASES } from "../support/defaults.js";
import { expectRight, newScalars, sdlWith, seenByEach } from "../support/defaults.js";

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
    expectRight(await seenByEach(today, () => build(sdlWith(argument))), right);
  });
});

test.each(Object.keys(NAMED_CASES))("a code-first default of %s", async (name) => {
  const [type, given, right] = NAMED_CASES[name];
  expectRight(await seenByEach(today, () => codeFirst(type, given)), right);
});

// graphql 17 keeps the literal of an SDL default, and parses it on use.
(IS_16 ? test : test.skip)("the table holds a fault of each of the two releases", async () => {
  const sort = await seenByEach(today, () => executable(sdlWith("Sort = { dir: DESC }")));
  expect(sort[1.1].plain).toEqual({ dir: -1 });
  expect(sort[1.2].plain).toEqual({ dir: "DESC" });
  expect(sort[1.2].key).not.toBe(sort.today.key);

  const tip = await seenByEach(today, () => executable(sdlWith("Dollars = 5")));
  expect(tip[1.1].plain).toBe(50_000);
  expect(tip[1.2].plain).toBe(500);
});

describe("an instance that is an input's default", () => {
  class Sort {
    constructor(dir) {
      this.dir = dir;
    }
  }

  test("stays itself, where 1.1 made a plain object of it", async () => {
    const given = new Sort(-1);
    const seen = await seenByEach(today, () => codeFirst("Sort", given));
    expect(seen.today.plain).toBe(given);
    expect(seen.today.key).toBe(seen[1.2].key);
    expect(seen[1.1].plain).toStrictEqual({ dir: -1 });
    expect(seen.today.key).not.toBe(seen[1.1].key);
  });

  test("becomes a plain object if a part of it needs parsing", async () => {
    const seen = await seenByEach(today, () => codeFirst("Sort", new Sort("DESC")));
    expect(seen.today.plain).toStrictEqual({ dir: -1 });
    expect(seen.today.key).toBe(seen[1.1].key);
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
  expect((await seenByEach(today, build)).today.plain.cents).toBe(500);
});

(IS_16 ? test : test.skip)(
  "a scalar that is given only a parseValue parses its default",
  async () => {
    function build() {
      const schema = buildSchema(sdlWith("Dollars = 5"));
      schema.getType("Dollars").parseValue = (dollars) => dollars * 100;
      return schema;
    }
    const seen = await seenByEach(today, build);
    expect(seen[1.1].plain).toBe(500);
    expectRight(seen, 500);
  },
);
