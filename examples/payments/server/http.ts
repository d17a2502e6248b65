import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { ApolloServer, type ApolloServerPlugin } from "@apollo/server";
import { unwrapResolverError } from "@apollo/server/errors";
import { ApolloServerPluginDrainHttpServer } from "@apollo/server/plugin/drainHttpServer";
import { expressMiddleware } from "@as-integrations/express5";
import express from "express";
import { GraphQLError, type GraphQLFormattedError, type GraphQLSchema } from "graphql";
import { drainDebounce } from "graphql-debounce-directive";
import type Stripe from "stripe";
import type { Context } from "./context.js";
import type { Database } from "./database.js";
import { isBusy } from "./stripe.js";
import { webhook } from "./webhook.js";

interface Parts {
  schema: GraphQLSchema;
  db: Database;
  stripe: Stripe;
  webhookSecret: string;
  /** Answers with the id of the user that an Authorization header proves. It must not throw. */
  authenticate: (authorization: string | undefined) => string | undefined;
}

export async function startServer(parts: Parts, port = 0) {
  const { schema, db, stripe, webhookSecret, authenticate } = parts;
  const app = express();
  const httpServer = createServer(app);
  const apollo = new ApolloServer<Context>({
    schema,
    formatError,
    plugins: [ApolloServerPluginDrainHttpServer({ httpServer }), finishPayments(db)],
  });
  await apollo.start();

  // The signature covers the body's exact bytes, so no JSON parser may come first.
  app.post("/webhook", express.raw({ type: "*/*" }), webhook(stripe, webhookSecret, db));
  app.use(
    "/graphql",
    express.json(),
    expressMiddleware(apollo, {
      context: async ({ req }) => ({
        user: authenticate(req.get("Authorization")),
        idempotencyKey: req.get("Idempotency-Key"),
        db,
        stripe,
      }),
    }),
  );

  await once(httpServer.listen(port, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${(httpServer.address() as AddressInfo).port}`;
  return { url: `${origin}/graphql`, webhookUrl: `${origin}/webhook`, stop: () => apollo.stop() };
}

/** Clients never see the text of an error from Stripe or PostgreSQL. */
function formatError(formatted: GraphQLFormattedError, error: unknown): GraphQLFormattedError {
  const cause = unwrapResolverError(error);
  if (cause instanceof GraphQLError) return formatted;
  if (isBusy(cause)) {
    const extensions = { code: "DUPLICATE_OPERATION", reason: "IN_PROGRESS" };
    return { ...formatted, message: "This payment is in progress.", extensions };
  }
  // PostgreSQL's code for text that it cannot hold, such as a NUL. A retry would not help.
  if ((cause as { code?: unknown }).code === "22021") {
    const extensions = { code: "BAD_USER_INPUT" };
    return { ...formatted, message: "The input has a character that is not allowed.", extensions };
  }
  console.error(cause);
  const message = "We do not know yet whether this worked. Please try again.";
  return { ...formatted, message, extensions: { code: "OUTCOME_UNKNOWN" } };
}

/** Apollo Server waits for open connections, but not for a payment whose client has hung up. */
function finishPayments(db: Database): ApolloServerPlugin {
  return {
    serverWillStart: async () => ({
      async serverWillStop() {
        if (!(await drainDebounce())) console.error("Stopping with unfinished payments.");
        await db.close();
      },
    }),
  };
}
