import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { charge } from "./accounts.js";
import { announce, authenticate, port } from "./shop.js";

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation {
    pay(cents: Int!): String @debounce(prefix: "pay", keyArgs: ["*"], windowMs: 60000, replay: true)
  }`;
const pay = (_: unknown, { cents }: { cents: number }, { user }: { user: string }) =>
  charge(user, cents);

const schema = debounceDirectiveTransformer(
  makeExecutableSchema({
    typeDefs: [debounceDirectiveTypeDefs, typeDefs],
    resolvers: { Mutation: { pay } },
  }),
  {
    onEvent({ type, context: { res } }) {
      if (type !== "replayed") return;
      res.setHeader("Idempotent-Replayed", "true");
      res.appendHeader("Access-Control-Expose-Headers", "Idempotent-Replayed");
    },
  },
);
await startStandaloneServer(new ApolloServer({ schema }), {
  listen: { host: "127.0.0.1", port },
  async context({ req, res }) {
    console.log(`request from ${req.headers.authorization}`);
    return { res, user: authenticate(req.headers.authorization) };
  },
});
announce();
