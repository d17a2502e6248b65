// The example in examples/payments, started as its main.ts starts it, but with a real Redis and with
// a proxy in front of the server.
import { readFileSync } from "node:fs";
import { RedisLockStore } from "graphql-debounce-directive";
import { startFakeProvider } from "../../examples/payments/fake-provider.js";
import { providerAt } from "../../examples/payments/provider.js";
import { createSchema } from "../../examples/payments/schema.js";
import { startServer } from "../../examples/payments/server.js";
import { afterTest } from "../support/cleanup.js";
import { usePglite } from "../support/pglite.js";
import { clientOf, facade, proxyForTest, redisForTest } from "../support/stores.js";
import { deferred, journal } from "../support/wait.js";

const statementsIn = (path) =>
  readFileSync(path, "utf8")
    .trim()
    .split(/(?<=\);)\n/);

/** What the example uses of PGlite, which jest can reach only one statement at a time. */
function databaseOf(query) {
  let queue = Promise.resolve();
  const db = {
    isClosed: false,
    query,
    beforeCommit: () => {},
    close: async () => void (db.isClosed = true),
    transaction(work) {
      const run = queue.then(async () => {
        if (db.isClosed) throw new Error("The database is closed.");
        await query("BEGIN");
        try {
          const value = await work({ query });
          db.beforeCommit();
          await query("COMMIT");
          return value;
        } catch (error) {
          await query("ROLLBACK");
          throw error;
        }
      });
      queue = run.catch(() => {});
      return run;
    },
  };
  return db;
}

/** Gives the tests of one file a database, and answers with the way to open an empty shop on it. */
export function useShop() {
  const query = usePglite(
    ["schema/debounce.sql", "examples/payments/tables.sql"].flatMap(statementsIn),
  );

  return async function openShop() {
    await query("TRUNCATE debounce_records, payments, wallets RESTART IDENTITY");
    const redis = await redisForTest();
    const redisClient = clientOf(redis, { retryStrategy: () => 20 });
    await redisClient.ping();

    const bankCalls = journal();
    let bankIsOpen;
    const provider = await startFakeProvider(async ({ card }) => {
      bankCalls.add(card);
      await bankIsOpen;
      return { expired: "declined", slow: "processing" }[card] ?? "succeeded";
    });
    afterTest(provider.stop);

    const events = journal();
    const db = databaseOf(query);
    const requests = journal();
    async function addServer() {
      const stores = { REDIS: facade(new RedisLockStore(redisClient)) };
      const schema = createSchema({ stores, storeTimeoutMs: 10_000, onEvent: events.add });
      const server = await startServer({
        schema,
        db,
        provider: providerAt(provider.url),
        authenticate(user) {
          requests.add(user);
          return user;
        },
      });
      afterTest(server.stop);
      return { ...server, schema };
    }
    const server = await addServer();
    const network = await proxyForTest(Number(new URL(server.url).port));

    return {
      url: `http://127.0.0.1:${network.port}/`,
      server,
      network,
      db,
      query,
      redis,
      redisClient,
      requests,
      charges: provider.charges,
      bankCalls,
      addServer,
      event: (type, count = 1) => events.reaches(count, (event) => event.type === type),
      eventTypes: () => events.entries.map(({ type }) => type),
      /** Keeps charges open at the provider until the answer is called. */
      holdBank() {
        const { promise, resolve } = deferred();
        bankIsOpen = promise;
        afterTest(resolve);
        return resolve;
      },
      async books() {
        const { rows } = await query(`SELECT (SELECT count(*) FROM payments)::int AS receipts,
          (SELECT coalesce(sum(cents), 0) FROM wallets)::int AS credited`);
        return { charges: provider.charges.length, ...rows[0] };
      },
    };
  };
}
