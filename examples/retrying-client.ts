// An Apollo Client that retries with an idempotency key. The first response is lost, and the retry
// gets the first call's receipt.
// Run: npx tsx examples/retrying-client.ts
import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { RetryLink } from "@apollo/client/link/retry";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";

let requests = 0;
let charges = 0;
const typeDefs = `
  type Query { ok: Boolean }
  type Mutation { pay(cents: Int!): String @debounce(prefix: "pay", lock: LOCAL, replay: true, windowMs: 86400000) }`;
const resolvers = { Mutation: { pay: () => `receipt ${++charges}` } };

const server = new ApolloServer({
  schema: debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  ),
});
const { url } = await startStandaloneServer(server, {
  listen: { host: "127.0.0.1", port: 0 },
  context: async ({ req }) => ({ user: "alice", idempotencyKey: req.headers["idempotency-key"] }),
});

const losesFirstResponse: typeof fetch = async (...request) => {
  const response = await fetch(...request);
  if (++requests === 1) throw new Error("connection reset");
  return response;
};

const client = new ApolloClient({
  cache: new InMemoryCache(),
  link: new RetryLink().concat(new HttpLink({ uri: url, fetch: losesFirstResponse })),
});

// Make the key when the checkout opens, not on each click: clicks and retries must share it.
const idempotencyKey = crypto.randomUUID();
const { data } = await client.mutate<{ pay: string }>({
  mutation: gql("mutation { pay(cents: 500) }"),
  context: { headers: { "Idempotency-Key": idempotencyKey } },
});

console.log(`${data?.pay} after ${requests} requests and ${charges} charge`);
await server.stop();
