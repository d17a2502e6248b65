import { readFileSync } from "node:fs";
import { commitOnce } from "graphql-debounce-directive";
import pg from "pg";
import { startPostgres } from "../test/support/postgres-server.js";
import { REPLAY, debounced, unguarded } from "./contenders.js";
import { FRESH_KEYS, race } from "./race.js";
import { RECEIPT } from "./workload.js";

const TABLES = `${readFileSync(new URL("../schema/debounce.sql", import.meta.url))}
  CREATE TABLE payments (id serial PRIMARY KEY, cents int);
  CREATE TABLE keyed_payments (
    id serial PRIMARY KEY, cents int, user_id text, key text, UNIQUE (user_id, key)
  );
  CREATE TABLE results (key text PRIMARY KEY, result text)`;
const INSERT = "INSERT INTO payments (cents) VALUES ($1) RETURNING id";
const UPSERT = `INSERT INTO keyed_payments (cents, user_id, key) VALUES ($1, $2, $3)
  ON CONFLICT (user_id, key) DO UPDATE SET cents = keyed_payments.cents RETURNING id`;
const CLAIM_KEY = "INSERT INTO results (key) VALUES ($1) ON CONFLICT DO NOTHING RETURNING key";
const SAVE_RESULT = "UPDATE results SET result = $2 WHERE key = $1";

export async function commit({ connect }) {
  const server = await startPostgres({ fsync: "on" });
  const pool = new pg.Pool({ connectionString: server.url, max: 16 });
  const inTransaction = (work) => async (_source, args, context, info) => {
    const tx = await pool.connect();
    try {
      await tx.query("BEGIN");
      const receipt = await work((sql, values) => tx.query(sql, values), context, info);
      await tx.query("COMMIT");
      return receipt;
    } finally {
      tx.release();
    }
  };
  const insert = (query) => query(INSERT, [RECEIPT.cents]).then(() => RECEIPT);
  const upsert = (query, { user, idempotencyKey }) =>
    query(UPSERT, [RECEIPT.cents, user, idempotencyKey]).then(() => RECEIPT);
  const withTableOfKeys = async (query, { user, idempotencyKey }) => {
    const key = `${user}:${idempotencyKey}`;
    if ((await query(CLAIM_KEY, [key])).rowCount === 0) throw new Error("duplicate");
    const receipt = await insert(query);
    await query(SAVE_RESULT, [key, JSON.stringify(receipt)]);
    return receipt;
  };
  const once = (query, _context, info) => commitOnce(info, query, () => insert(query));

  try {
    await pool.query(TABLES);
    const schemas = {
      "REDIS and commitOnce": debounced(REPLAY, { redis: connect() }, inTransaction(once)),
      "REDIS alone": debounced(REPLAY, { redis: connect() }, inTransaction(insert)),
      "ON CONFLICT": unguarded(inTransaction(upsert)),
      unguarded: unguarded(inTransaction(insert)),
    };
    const behindLocal = {
      "LOCAL and commitOnce": debounced(`lock: LOCAL, ${REPLAY}`, {}, inTransaction(once)),
      "a table of keys and results": unguarded(inTransaction(withTableOfKeys)),
    };
    for (const callers of [16, 1]) {
      for (const contenders of [schemas, behindLocal]) {
        const ratio = await race("A transaction of one INSERT", contenders, callers, FRESH_KEYS);
        for (const peer of Object.keys(contenders).slice(1)) {
          console.log(`  => times ${peer}: ${ratio(peer).toFixed(2)}`);
        }
      }
    }
  } finally {
    await pool.end();
    await server.stop();
  }
}
