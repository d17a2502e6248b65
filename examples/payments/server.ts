import { ApolloServer, type ApolloServerPlugin } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import type { PGlite } from "@electric-sql/pglite";
import type { GraphQLSchema } from "graphql";
import { drainDebounce } from "graphql-debounce-directive";
import type { Provider } from "./provider.js";
import type { Context } from "./schema.js";

interface Parts {
  schema: GraphQLSchema;
  db: PGlite;
  provider: Provider;
  /** Answers with the id of the user that an Authorization header proves. */
  authenticate: (authorization: string | undefined) => string | undefined;
}

export async function startServer({ schema, db, provider, authenticate }: Parts) {
  // Apollo Server waits for open connections, but not for a payment whose client has hung up.
  const finishPayments: ApolloServerPlugin = {
    serverWillStart: async () => ({
      async serverWillStop() {
        if (!(await drainDebounce())) console.error("Stopping with unfinished payments.");
        await db.close();
      },
    }),
  };

  const server = new ApolloServer<Context>({ schema, plugins: [finishPayments] });
  const { url } = await startStandaloneServer(server, {
    listen: { host: "127.0.0.1", port: 0 },
    context: async ({ req }) => ({
      user: authenticate(req.headers.authorization),
      idempotencyKey: req.headersDistinct["idempotency-key"]?.[0],
      db,
      provider,
    }),
  });
  return { url, stop: () => server.stop() };
}
