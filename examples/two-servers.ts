// Two servers share one Redis, so a duplicate is refused whichever of them it reaches.
// Run: REDIS_URL=redis://127.0.0.1:6379 npx tsx examples/two-servers.ts
import { setTimeout as sleep } from "node:timers/promises";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { Redis } from "ioredis";

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation { submitOrder: String @debounce(prefix: "order") }`;
const resolvers = { Mutation: { submitOrder: () => sleep(1000, "ordered") } };

async function startServer() {
  const redis = new Redis(process.env.REDIS_URL ?? "redis://127.0.0.1:6379");
  const schema = debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    { redis },
  );
  const server = new ApolloServer({ schema });
  const { url } = await startStandaloneServer(server, {
    listen: { host: "127.0.0.1", port: 0 },
    context: async () => ({ user: "alice" }),
  });
  return { url, stop: () => server.stop().then(() => redis.disconnect()) };
}

const servers = [await startServer(), await startServer()];
await Promise.all(
  servers.map(async ({ url }) => {
    const response = await fetch(url, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ query: "mutation { submitOrder }" }),
    });
    const { data, errors } = (await response.json()) as {
      data: { submitOrder: string };
      errors?: Error[];
    };
    console.log(errors?.[0]?.message ?? data.submitOrder);
  }),
);
for (const server of servers) await server.stop();
