import { ApolloServer } from "@apollo/server";
import { expressMiddleware } from "@as-integrations/express5";
import express from "express";
import type { GraphQLSchema } from "graphql";

/** Apollo Server on Express. The context has `req`, the idempotency key and what `more` adds. */
export async function middlewareFor(
  schema: GraphQLSchema,
  more?: (req: express.Request) => Promise<object>,
) {
  const server = new ApolloServer({ schema });
  await server.start();
  const context = async ({ req }: { req: express.Request }) => ({
    req,
    idempotencyKey: req.get("Idempotency-Key"),
    ...(await more?.(req)),
  });
  return [express.json(), expressMiddleware(server, { context })];
}
