import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { ApolloServer, type ApolloServerPlugin } from "@apollo/server";
import { ApolloServerPluginDrainHttpServer } from "@apollo/server/plugin/drainHttpServer";
import { ApolloServerPluginLandingPageLocalDefault } from "@apollo/server/plugin/landingPage/default";
import { expressMiddleware } from "@as-integrations/express5";
import cors from "cors";
import express from "express";
import { LocalLockStore, drainDebounce } from "graphql-debounce-directive";
import { createSchema, typeDefs } from "./shop.js";
import type { Context } from "./shop.js";

const SANDBOX_DOCUMENT = `# One click shows a refusal: the second field falls in the first one's window.
mutation DoubleClick {
  first: quickOrder(item: "tea") { id }
  second: quickOrder(item: "tea") { id }
}

# Run this in two tabs within 2 s.
mutation SubmitOrder {
  submitOrder(item: "book") { id }
}

# Run this twice: the same Idempotency-Key gets the same order.
mutation Pay {
  pay(item: "lamp") { id }
}

query Orders {
  orders { id item }
}
`;

function quit(problem: string): never {
  console.error(problem);
  process.exit(1);
}

const port = Number(process.env.PORT || 4000);
if (!Number.isInteger(port) || port < 0 || port > 65_535) {
  quit(`PORT must be a number from 0 to 65535, but is "${process.env.PORT}".`);
}

// The command line names the store. Never choose it by whether REDIS_URL is set: if that is missing
// or loads late, each server keeps its own locks and duplicates get through.
const STORES = new Map([
  [
    "--memory",
    {
      stores: { REDIS: new LocalLockStore() },
      place: "in this process only. To use the Redis at REDIS_URL, run: npm start -- --redis",
    },
  ],
  ["--redis", { stores: undefined, place: "in Redis, at REDIS_URL or else 127.0.0.1:6379." }],
]);
const flag = process.argv[2] ?? "--memory";
const { stores, place } = STORES.get(flag) ?? quit(`Use --memory or --redis, not "${flag}".`);

// On SIGTERM, Apollo Server waits for open connections, but not for a call whose client has hung up.
const finishGuardedCalls: ApolloServerPlugin = {
  serverWillStart: async () => ({ serverWillStop: async () => void (await drainDebounce()) }),
};

const app = express();
const server = createServer(app);
const apollo = new ApolloServer<Context>({
  schema: createSchema(stores),
  introspection: true,
  includeStacktraceInErrorResponses: false,
  stopOnTerminationSignals: true,
  plugins: [
    ApolloServerPluginDrainHttpServer({ httpServer: server }),
    finishGuardedCalls,
    ApolloServerPluginLandingPageLocalDefault({
      document: SANDBOX_DOCUMENT,
      headers: { "x-user": "demo", "Idempotency-Key": "first-try" },
      embed: { runTelemetry: false },
    }),
  ],
});
await apollo.start();

app.use(express.static(fileURLToPath(new URL("page", import.meta.url))));
app.get("/schema.graphql", (_request, response) => response.type("text").send(typeDefs));
app.get("/locks", (_request, response) => response.type("text").send(place));
app.use(
  "/graphql",
  cors({ origin: "https://studio.apollographql.com" }),
  express.json(),
  expressMiddleware(apollo, {
    context: async ({ req, res }) => ({
      // A stand-in for authentication: a real server never lets a client name its own user.
      user: req.get("x-user") || "demo",
      idempotencyKey: req.get("Idempotency-Key"),
      markReplayed: () => res.set("Idempotent-Replayed", "true"),
    }),
  }),
);

server.on("error", ({ message }) => {
  quit(`Cannot listen on port ${port} (${message}). Set PORT to a free one.`);
});
server.listen(port, "127.0.0.1", () => {
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(`Demo page:           ${origin}/
GraphQL and Sandbox: ${origin}/graphql
Locks:               ${place}
User:                the x-user header, or "demo" (a stand-in for authentication)

Try two orders at once. One is refused:

for i in 1 2; do curl -s ${origin}/graphql -H 'content-type: application/json' \\
  -d '{"query":"mutation { submitOrder(item: \\"book\\") { id } }"}' & done; wait
`);
});
