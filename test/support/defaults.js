// A table of defaults, which tests give to each builder of schemas.
import { GraphQLScalarType, getIntrospectionQuery, graphql } from "graphql";
import { LocalLockStore, debounceDirectiveTransformer } from "graphql-debounce-directive";

const TEXT = "2024-01-01T00:00:00.000Z";
const DATE = new Date(TEXT);

const scalar = (name, parseValue, serialize) =>
  new GraphQLScalarType({ name, parseValue, ...(serialize && { serialize }) });
export const newScalars = () => ({
  DateTime: scalar(
    "DateTime",
    (text) => new Date(text),
    (date) => date.toISOString(),
  ),
  // It prints a text too, so only a literal can show that a default is unparsed.
  Moment: scalar(
    "Moment",
    (text) => new Date(text),
    (it) => new Date(it).toISOString(),
  ),
  // It converts only its input.
  Dollars: scalar("Dollars", (dollars) => dollars * 100),
});
export const DIRECTIONS = { ASC: 1, DESC: -1, NONE: null };

const TYPES = `scalar DateTime scalar Moment scalar Dollars enum Dir { ASC DESC NONE }
  input Page { sorts: [Sort!], from: Range = {}, next: Page }
  input Sort { dir: Dir }
  input Range { at: Moment = "${TEXT}" }
  input Tip { dir: Dir = DESC, amount: Dollars = 5 }`;

/** The argument in SDL, and what the resolver must get. */
export const SDL_CASES = {
  "a scalar": [`DateTime = "${TEXT}"`, DATE],
  "a scalar that also prints a text": [`Moment = "${TEXT}"`, DATE],
  "an enum": ["Dir = DESC", -1],
  "a list of scalars": [`[DateTime!]! = ["${TEXT}"]`, [DATE]],
  "a list of enums": ["[Dir] = [DESC, null, ASC]", [-1, null, 1]],
  "one value for a list": [`[Moment] = "${TEXT}"`, [DATE]],
  "an input": ["Sort = { dir: DESC }", { dir: -1 }],
  "an enum whose value is null": ["Sort = { dir: NONE }", { dir: null }],
  "an input that is filled in": ["Range = {}", { at: DATE }],
  "nested inputs": [
    "Page = { sorts: [{ dir: ASC }] }",
    { sorts: [{ dir: 1 }], from: { at: DATE } },
  ],
  "an amount": ["Dollars = 5", 500],
  "an amount beside an enum": ["Tip = { dir: ASC, amount: 7 }", { dir: 1, amount: 700 }],
  "an amount that is filled in": ["[Tip] = [{}]", [{ dir: -1, amount: 500 }]],
};

/** The type, a default that names enum values, and what the resolver must get. */
export const NAMED_CASES = {
  "an enum": ["Dir", "DESC", -1],
  "a parsed enum": ["Dir", -1, -1],
  "a scalar that cannot print its text": ["DateTime", TEXT, DATE],
  "a list": ["[Dir]", ["DESC", 1], [-1, 1]],
  "an input": ["Sort", { dir: "DESC" }, { dir: -1 }],
  "nested inputs": ["Page", { sorts: [{ dir: "ASC" }] }, { sorts: [{ dir: 1 }] }],
  "a scalar that can print its text": ["Moment", TEXT, TEXT],
  "an amount": ["Dollars", 500, 500],
  "an amount beside an enum": ["Tip", { dir: "ASC", amount: 700 }, { dir: 1, amount: 700 }],
};

export const sdlWith = (argument) =>
  `${TYPES} type Query { plain(it: ${argument}): ID, guarded(it: ${argument}): ID }`;

/** What the resolvers get, of an unguarded field and of a guarded one. */
export async function seenIn(unguarded) {
  const seen = {};
  for (const name of ["plain", "guarded"]) {
    unguarded.getQueryType().getFields()[name].resolve = (_, { it }) => void (seen[name] = it);
  }
  const schema = debounceDirectiveTransformer(unguarded, {
    fields: { "Query.guarded": { prefix: "p", keyArgs: "*" } },
    stores: { REDIS: new LocalLockStore() },
  });
  await graphql({ schema, source: "{ plain guarded }", contextValue: { user: "alice" } });
  seen.introspectionErrors = (await graphql({ schema, source: getIntrospectionQuery() })).errors;
  return seen;
}

export function expectRight(seen, right) {
  expect(seen).toEqual({ plain: right, guarded: right, introspectionErrors: undefined });
}
