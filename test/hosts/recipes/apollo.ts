import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { announce, authenticate, port, resolvers, typeDefs } from "./shop.js";

const schema = debounceDirectiveTransformer(
  makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
);
await startStandaloneServer(new ApolloServer({ schema }), {
  listen: { host: "127.0.0.1", port },
  context: async ({ req }) => ({ user: authenticate(req.headers.authorization) }),
});
announce();
