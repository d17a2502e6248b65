// The application's side of PostgreSQL. No constraint keeps a key from being charged twice.
import { readFileSync } from "node:fs";
import pg from "pg";

export const DATABASE_FAILED = "the database failed";

async function ask(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return client.query(sql).finally(() => client.end());
}

export function createTables(url) {
  const records = readFileSync(new URL("../../schema/debounce.sql", import.meta.url), "utf8");
  return ask(url, `${records}; CREATE TABLE payments (id text NOT NULL, key text NOT NULL)`);
}

export const readPayments = async (url) => (await ask(url, "SELECT id, key FROM payments")).rows;

export const insertPayment = (query, { id, key }) =>
  query("INSERT INTO payments VALUES ($1, $2)", [id, key]);

/** Answers with a function that runs `work(query)` in a transaction. */
export function transactionsOn(url) {
  const ignore = () => {};
  // Without a time limit, calls whose clients have left would queue up before all new ones.
  const pool = new pg.Pool({ connectionString: url, max: 25, connectionTimeoutMillis: 1000 });
  pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
  // A lost connection is expected. An error in a statement must reach the report as it is.
  const fail = (cause) => {
    const isInStatement = cause instanceof pg.DatabaseError && !/^(08|57)/.test(cause.code);
    throw isInStatement ? cause : new Error(DATABASE_FAILED, { cause });
  };

  return async (work) => {
    const client = await pool.connect().catch(fail);
    const query = (sql, values) => client.query(sql, values).catch(fail);
    let failedRollback;
    try {
      await query("BEGIN");
      const value = await work(query);
      await query("COMMIT");
      return value;
    } catch (error) {
      await query("ROLLBACK").catch((cause) => (failedRollback = cause));
      throw error;
    } finally {
      client.release(failedRollback);
    }
  };
}
