// Resolvers whose work is a transaction of one INSERT.
import { readFileSync } from "node:fs";
import { commitOnce } from "graphql-debounce-directive";
import pg from "pg";
import { startPostgres } from "../test/support/postgres-server.js";
import { RECEIPT, charge } from "./workload.js";

const TABLES = `${readFileSync(new URL("../schema/debounce.sql", import.meta.url))}
  CREATE TABLE payments (id serial PRIMARY KEY, cents int);
  CREATE TABLE results (key text PRIMARY KEY, result text)`;
const INSERT = "INSERT INTO payments (cents) VALUES ($1) RETURNING id";
const CLAIM_KEY = "INSERT INTO results (key) VALUES ($1) ON CONFLICT DO NOTHING RETURNING key";
const SAVE_RESULT = "UPDATE results SET result = $2 WHERE key = $1";

export async function startDatabase() {
  const server = await startPostgres({ fsync: "on" });
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query(TABLES);
  await client.end();
  return server;
}

export function inTransaction(connectionString, work) {
  const pool = new pg.Pool({ connectionString, max: 16 });
  return async (_source, args, context, info) => {
    const tx = await pool.connect();
    try {
      await tx.query("BEGIN");
      const receipt = await work((sql, values) => tx.query(sql, values), args, context, info);
      await tx.query("COMMIT");
      return receipt;
    } finally {
      tx.release();
    }
  };
}

export async function insert(query, args) {
  await query(INSERT, [RECEIPT.cents]);
  return charge(undefined, args);
}

export function insertOnce(query, args, _context, info) {
  return commitOnce(info, query, () => insert(query, args));
}

export async function insertWithTableOfKeys(query, args, { user, idempotencyKey }) {
  const key = `${user}:${idempotencyKey}`;
  if ((await query(CLAIM_KEY, [key])).rowCount === 0) throw new Error("duplicate");
  const receipt = await insert(query, args);
  await query(SAVE_RESULT, [key, JSON.stringify(receipt)]);
  return receipt;
}
