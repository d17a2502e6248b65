import type { IncomingHttpHeaders } from "node:http";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import type { GraphQLSchema } from "graphql";
import { announce, authenticate, port } from "./shop.js";

const contextOf = (headers: IncomingHttpHeaders) => ({
  user: authenticate(headers.authorization),
  idempotencyKey: headers["idempotency-key"],
  fault: headers["x-fault"],
});
export type Context = ReturnType<typeof contextOf>;

export async function serve(schema: GraphQLSchema, listenOn = port) {
  const { url } = await startStandaloneServer(new ApolloServer({ schema }), {
    listen: { host: "127.0.0.1", port: listenOn },
    context: async ({ req }) => contextOf(req.headers),
  });
  if (listenOn === port) announce();
  return url;
}
