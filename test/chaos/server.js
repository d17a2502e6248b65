// One Apollo Server of the chaos run. It writes each resolver run to the history before and after
// the work, synchronously, so that a kill loses none of it.
import { appendFileSync, openSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { LEASE_MS, now } from "./checker.js";

const { server, port, redis, historyFile, isGuarded } = JSON.parse(process.argv[2]);
const history = openSync(historyFile, "a");
const write = (entry) => appendFileSync(history, `${JSON.stringify(entry)}\n`);
let runCount = 0;
let openRequests = 0;

async function work(_source, { ms }, { user, idempotencyKey }, { fieldName }) {
  const id = `${process.pid}.${++runCount}`;
  const hasSucceeded = runCount % 20 !== 0;
  const key = [fieldName, user, idempotencyKey].join();
  write({ id, server, key, isIdempotent: fieldName === "pay", start: now() });
  await sleep(ms);
  write({ id, hasSucceeded, end: now() });
  if (!hasSucceeded) throw new Error("declined");
  return id;
}

const typeDefs = `
  type Query { otherRequests: Int }
  type Mutation {
    order(ms: Int!): ID @debounce(prefix: "order")
    pay(ms: Int!): ID @debounce(prefix: "pay", replay: true, windowMs: 3600000)
  }`;
const resolvers = {
  Query: { otherRequests: () => openRequests - 1 },
  Mutation: { order: work, pay: work },
};
const schema = makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers });
const options = { redis, leaseMs: LEASE_MS, storeTimeoutMs: 300, waitMs: 2000 };
const countRequests = {
  async requestDidStart() {
    openRequests++;
    return { willSendResponse: async () => void openRequests-- };
  },
};

await startStandaloneServer(
  new ApolloServer({
    schema: isGuarded ? debounceDirectiveTransformer(schema, options) : schema,
    plugins: [countRequests],
  }),
  {
    listen: { host: "127.0.0.1", port },
    context: async ({ req }) => ({
      user: req.headers["x-user"],
      idempotencyKey: req.headers["idempotency-key"],
    }),
  },
);
console.log("listening");
