import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import type { GraphQLSchema } from "graphql";
import { authenticate, port } from "./shop.js";

export async function serve(schema: GraphQLSchema, listenOn = port) {
  const { url } = await startStandaloneServer(new ApolloServer({ schema }), {
    listen: { host: "127.0.0.1", port: listenOn },
    context: async ({ req }) => ({ user: authenticate(req.headers.authorization) }),
  });
  return url;
}
