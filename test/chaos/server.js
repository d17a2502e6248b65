// One Apollo Server of the chaos run. It writes each resolver run to the journal before and after
// the work, synchronously, so that a kill loses none of it.
import { appendFileSync, openSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { insertPayment, transactionsOn } from "./database.js";
import { watchPauses } from "./pauses.js";
import { LEASE_MS, STORE_TIMEOUT_MS, now } from "./settings.js";

const settings = JSON.parse(process.argv[2]);
const { server, redis, database, onStoreError } = settings;
const { commitOnce, debounceDirectiveTransformer, debounceDirectiveTypeDefs, drainDebounce } =
  await import(settings.library);
const journal = openSync(settings.journalFile, "a");
const write = (entry) => appendFileSync(journal, `${JSON.stringify(entry)}\n`);
let runCount = 0;
let openRequests = 0;

function newRun({ user, idempotencyKey }, { fieldName }) {
  const key = [fieldName, user, idempotencyKey].join();
  return { id: `${process.pid}.${++runCount}`, key, isDeclined: runCount % 20 === 0 };
}

async function work(_source, { ms }, context, info) {
  const { id, key, isDeclined } = newRun(context, info);
  const { askedAt } = context;
  context.runId = id;
  write({ id, server, key, isIdempotent: info.fieldName === "pay", askedAt, start: now() });
  await sleep(ms);
  write({ id, hasSucceeded: !isDeclined, end: now() });
  if (isDeclined) throw new Error("declined");
  return id;
}

const inTransaction = database && transactionsOn(database);

/** Spends half of its time in the transaction and half after it, and can fail in either. */
async function payInDatabase(_source, { ms }, context, info) {
  const run = newRun(context, info);
  const failsAfterCommit = runCount % 100 === 1;
  const id = await inTransaction((query) => {
    const charge = async () => {
      await insertPayment(query, run);
      await sleep(ms / 2);
      if (run.isDeclined) throw new Error("declined");
      return run.id;
    };
    return settings.usesCommitOnce ? commitOnce(info, query, charge) : charge();
  });
  await sleep(ms / 2);
  if (failsAfterCommit) throw new Error("failed after its commit");
  return id;
}

const typeDefs = `
  type Query { isIdle: Boolean }
  type Mutation {
    order(ms: Int!): ID @debounce(prefix: "order")
    pay(ms: Int!): ID @debounce(prefix: "pay", replay: true, windowMs: 3600000)
  }`;
const resolvers = {
  Query: { isIdle: () => openRequests === 1 && drainDebounce(100) },
  Mutation: { order: work, pay: database ? payInDatabase : work },
};
const schema = makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers });
const timing = { leaseMs: LEASE_MS, storeTimeoutMs: STORE_TIMEOUT_MS, waitMs: 2000 };
const watchRequests = {
  async requestDidStart({ contextValue }) {
    openRequests++;
    return {
      async willSendResponse() {
        openRequests--;
        if (contextValue.runId) write({ id: contextValue.runId, answeredAt: now() });
      },
    };
  },
};

await startStandaloneServer(
  new ApolloServer({
    schema: settings.isGuarded
      ? debounceDirectiveTransformer(schema, { redis, onStoreError, ...timing })
      : schema,
    plugins: [watchRequests],
  }),
  {
    listen: { host: "127.0.0.1", port: settings.port },
    async context({ req }) {
      // A probe's connection must outlast any fault, and Apollo hands out its HTTP server nowhere else.
      req.socket.server.keepAliveTimeout = 0;
      const { "x-user": user, "idempotency-key": idempotencyKey } = req.headers;
      return { user, idempotencyKey, askedAt: now() };
    },
  },
);
void watchPauses((pause) => write({ pause: { server, ...pause } }));
console.log("listening");
