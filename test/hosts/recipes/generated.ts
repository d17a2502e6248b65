// A schema as a framework would generate it: it knows nothing of the directive.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { resolvers } from "./shop.js";

export const generate = () =>
  makeExecutableSchema({
    typeDefs: "type Query { ok: Boolean } type Mutation { submitOrder: String! }",
    resolvers,
  });

export const fields = { "Mutation.submitOrder": { prefix: "order", windowMs: 60000 } };
