// The one mutation that every contender serves: a three-field input and a four-field receipt.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { execute, parse } from "graphql";

export const SOURCE =
  "mutation ($input: Payment!) { pay(input: $input) { id cents currency status } }";
export const VARIABLES = { input: { cartId: "cart-4711", cents: 1999, currency: "EUR" } };
const document = parse(SOURCE);
const bareDocument = parse("mutation { bare }");

export const RECEIPT = { id: "ch_3MtwBwLkdIwHu7ix", cents: 1999, currency: "EUR", status: "PAID" };
export const charge = async () => ({ ...RECEIPT });

export function schemaOf(pay, directive = "", directiveTypeDefs = []) {
  const typeDefs = `
    input Payment { cartId: ID!, cents: Int!, currency: String! }
    type Receipt { id: ID!, cents: Int!, currency: String!, status: String! }
    type Query { ok: Boolean }
    scalar Any
    type Mutation { pay(input: Payment!): Receipt ${directive}, bare: Any ${directive} }`;
  return makeExecutableSchema({
    typeDefs: [directiveTypeDefs, typeDefs].flat(),
    resolvers: { Mutation: { pay, bare: pay } },
  });
}

/** The least that graphql can be asked to do, which leaves the most to the guard. */
export function payBare(schema, contextValue) {
  return execute({ schema, document: bareDocument, contextValue });
}

export function pay(schema, contextValue) {
  return execute({ schema, document, contextValue, variableValues: VARIABLES });
}
