// The one mutation that every contender serves: a three-field input and a four-field receipt.
// Its large form has 200 order lines in both, about 20 kB each.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { GraphQLScalarType, execute, parse } from "graphql";
import { times } from "../test/support/wait.js";

export const SOURCE =
  "mutation ($input: Payment!) { pay(input: $input) { id cents currency status } }";
const input = { cartId: "cart-4711", cents: 1999, currency: "EUR" };
const lines = times(200, (i) => ({
  sku: `sku-${i * 7919}`,
  quantity: 1 + (i % 5),
  note: `Gift wrap number ${i}, and leave it with the neighbour.`,
}));
const VARIABLES = { small: { input }, large: { input: { ...input, lines } } };
const document = parse(SOURCE);
const bareDocument = parse("mutation { bare }");

export const RECEIPT = { id: "ch_3MtwBwLkdIwHu7ix", cents: 1999, currency: "EUR", status: "PAID" };
export const charge = async (_source, { input } = {}) =>
  input?.lines ? { ...RECEIPT, lines: input.lines } : { ...RECEIPT };

export function schemaOf(pay, directive = "", directiveTypeDefs = []) {
  const typeDefs = `
    input Line { sku: ID!, quantity: Int!, note: String }
    input Payment { cartId: ID!, cents: Int!, currency: String!, lines: [Line!] }
    type Receipt { id: ID!, cents: Int!, currency: String!, status: String! }
    type Query { ok: Boolean }
    scalar Any
    type Mutation { pay(input: Payment!): Receipt ${directive}, bare(input: Payment): Any ${directive} }`;
  return makeExecutableSchema({
    typeDefs: [directiveTypeDefs, typeDefs].flat(),
    resolvers: { Mutation: { pay, bare: pay } },
  });
}

/** The least that graphql can be asked to do, which leaves the most to the guard. */
export function payBare(schema, contextValue) {
  return execute({ schema, document: bareDocument, contextValue });
}

/** Each user pays a cart of their own. */
export function variablesOf(user, size) {
  return { input: { ...VARIABLES[size].input, cartId: `cart-of-${user}` } };
}

export function pay(schema, contextValue, variableValues = VARIABLES.small) {
  return execute({ schema, document, contextValue, variableValues });
}

const DEFAULTS = ["n: Int = 9", "dir: Dir = DESC", "sort: Sort = { dir: DESC }", 'at: At = "2024"'];

/** A schema of `count` guarded fields. With `hasDefaults`, each has an argument with a default. */
export function largeSchema(count, directiveTypeDefs, { hasDefaults = false } = {}) {
  const args = (i) => `id: ID ${hasDefaults ? DEFAULTS[i % DEFAULTS.length] : ""}`;
  const fields = times(20, (i) => `f${i}(${args(i)}): Int @debounce(prefix: "p${i}", lock: LOCAL)`);
  const types = times(count / 20, (i) => `type ${i === 0 ? "Query" : `T${i}`} { ${fields} }`);
  const inputs = "scalar At enum Dir { ASC DESC } input Sort { dir: Dir }";
  const At = new GraphQLScalarType({
    name: "At",
    parseValue: (text) => new Date(text),
    serialize: (date) => date.toISOString(),
  });
  return makeExecutableSchema({
    typeDefs: [directiveTypeDefs, inputs, ...types],
    resolvers: { At, Dir: { ASC: 1, DESC: -1 } },
  });
}
