import { readFileSync } from "node:fs";
import { startPostgres } from "../support/postgres-server.js";
import { openPool } from "./shop.js";

export const SCHEMA = readFileSync("schema/debounce.sql", "utf8");

/** The statement that the comments of the SQL file give, found by its first word. */
export function advised(verb) {
  const [lines] = SCHEMA.match(new RegExp(`^-- {3}${verb} .*(\\n-- {4}.*)*`, "m"));
  return lines.replace(/^--/gm, "");
}

/** A real PostgreSQL for the tests of one file. Its tables are empty at the start of each. */
export function useDatabase() {
  let server, admin;
  const database = {
    query: async (sql) => (await admin.query(sql)).rows,
    /** One for each committed charge, in the form in which the shop answers. */
    async receipts() {
      const rows = await database.query("SELECT payer, id FROM payments ORDER BY id");
      return rows.map(({ payer, id }) => `${payer} #${id}`);
    },
  };

  beforeAll(async () => {
    server = await startPostgres();
    admin = openPool(server.url, 1);
    Object.assign(database, { port: server.port, url: server.url });
    await admin.query(SCHEMA);
    await admin.query("CREATE TABLE payments (id serial, payer text NOT NULL)");
  });

  beforeEach(async () => {
    await admin.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
      WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()`);
    await admin.query("TRUNCATE payments, debounce_records RESTART IDENTITY");
  });

  afterAll(async () => {
    await admin?.end();
    await server?.stop();
  });
  return database;
}

export function urlOf({ port }) {
  return `postgres://postgres@127.0.0.1:${port}/postgres`;
}
