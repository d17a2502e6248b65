// server.ts with all that docs/production.md adds to it.
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { GraphQLError } from "graphql";
import { drainDebounce, onDebounceWarning } from "graphql-debounce-directive";
import jwt from "jsonwebtoken";
import { createSchema } from "./schema.js";

const { REDIS_URL, JWT_SECRET, PORT = 4000 } = process.env;
if (!REDIS_URL || !JWT_SECRET) throw new Error("Set REDIS_URL and JWT_SECRET.");

const logger = console; // Your own logger.
onDebounceWarning(({ code, field, message }) => logger.warn({ code, field }, message));

const schema = createSchema({
  redis: REDIS_URL,
  onStoreError: "reject",
  onEvent(event) {
    if (event.type !== "storeError" && event.type !== "lost") return;
    logger.error({ alert: event.type, field: event.field, key: event.key }, String(event.cause));
  },
});

const server = new ApolloServer({
  schema,
  plugins: [
    {
      serverWillStart: async () => ({
        async serverWillStop() {
          if (!(await drainDebounce())) logger.error("Stopping with unfinished calls.");
        },
      }),
    },
  ],
});

const { url } = await startStandaloneServer(server, {
  listen: { host: "127.0.0.1", port: Number(PORT) },
  context: async ({ req }) => {
    const token = req.headers.authorization?.replace("Bearer ", "");
    try {
      return { user: token && jwt.verify(token, JWT_SECRET) };
    } catch {
      const extensions = { code: "UNAUTHENTICATED", http: { status: 401 } };
      throw new GraphQLError("Please sign in.", { extensions });
    }
  },
});
console.log(`Ready at ${url}`);
