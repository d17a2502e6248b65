// The table of commitOnce, beside the tools that bring a database in line with their own schema.
import { execFile } from "node:child_process";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { afterTest } from "../support/cleanup.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { SCHEMA, serversOnPostgres } from "./database.js";
import { serve } from "./launch.js";

const TABLES = `${SCHEMA} CREATE TABLE payments (id serial PRIMARY KEY, cents int NOT NULL)`;
const world = serversOnPostgres("commit-once", TABLES, [{}]);

beforeEach(() => world.db.query(`DROP TABLE IF EXISTS debounce_records, payments; ${TABLES}`));

async function run(program, ...args) {
  const env = {
    ...process.env,
    DATABASE_URL: world.url,
    CHECKPOINT_DISABLE: "1",
    PRISMA_SCHEMA_ENGINE_BINARY: resolve("test/hosts/node_modules/.no-engine"),
  };
  const options = { cwd: "test/hosts", env };
  return (await promisify(execFile)(process.execPath, [program, ...args], options)).stdout;
}

/** The lock store is emptied first, so a retry is stopped by the table or not at all. */
async function pay(driver, server = world.servers[0]) {
  await clientOf(server.redis).flushall();
  const source = `mutation { ${driver}(cents: 500) { id } }`;
  const { data, errors } = await query(server.url, source, { authorization: "alice" });
  return errors?.[0].message ?? data[driver].id;
}

async function definition() {
  const { rows } = await world.db.query(`
    SELECT attname, format_type(atttypid, atttypmod), attnotnull, atthasdef,
      (SELECT array_agg(indexdef) FROM pg_indexes WHERE tablename = 'debounce_records') AS indexes
    FROM pg_attribute WHERE attrelid = 'debounce_records'::regclass AND attnum > 0 ORDER BY attnum`);
  return rows;
}

describe("drizzle-kit push", () => {
  const push = (schema) =>
    run(
      "node_modules/.bin/drizzle-kit",
      "push",
      "--dialect=postgresql",
      `--schema=recipes/drizzle/${schema}.ts`,
      `--url=${world.url}`,
    );

  test("drops a table that is not declared, after which payments fail", async () => {
    await push("payments");
    expect(await pay("Drizzle")).toMatch("Failed query");
    await expect(definition()).rejects.toThrow('"debounce_records" does not exist');
  });

  test("leaves the declared table and its rows alone", async () => {
    expect(await pay("Drizzle")).toBe(1);
    expect(await push("records")).toContain("No changes detected");
    expect(await pay("Drizzle")).toBe(1);
  });

  test("makes the same table as the SQL file", async () => {
    const fromFile = await definition();
    await world.db.query("DROP TABLE debounce_records");
    await push("records");
    expect(await definition()).toEqual(fromFile);
  });

  test.each([
    ["turns row-level security off if it is not declared", "records", false],
    ["keeps it on with enableRLS()", "secured", true],
  ])("%s", async (_promise, schema, relrowsecurity) => {
    await world.db.query("ALTER TABLE debounce_records ENABLE ROW LEVEL SECURITY");
    await push(schema);
    const { rows } = await world.db.query(
      "SELECT relrowsecurity FROM pg_class WHERE relname = 'debounce_records'",
    );
    expect(rows).toEqual([{ relrowsecurity }]);
  });
});

describe("Prisma's model", () => {
  test("makes the same table as the SQL file", async () => {
    const migration = await run(
      "node_modules/.bin/prisma",
      "migrate",
      "diff",
      "--config=prisma-migrate.config.js",
      "--from-empty",
      "--to-schema-datamodel=schema.prisma",
      "--script",
    );
    const fromFile = await definition();
    await world.db.query("DROP TABLE debounce_records");
    await world.db.query(migration.match(/CREATE TABLE "debounce_records"[^;]*/)[0]);
    expect(await definition()).toEqual(fromFile);
    expect(await pay("Prisma")).toBe(1);
    expect(await pay("Prisma")).toBe(1);
  });
});

test("the table follows search_path, and not the schema of Prisma's adapter", async () => {
  await world.db.query(`CREATE SCHEMA billing; SET LOCAL search_path = billing; ${TABLES}`);
  afterTest(() => world.db.query("DROP SCHEMA billing CASCADE"));
  const server = await serve("commit-once", {
    env: { DATABASE_URL: world.url, PRISMA_SCHEMA: "billing" },
  });
  expect(await pay("Prisma", server)).toBe(1);
  const { rows } = await world.db.query(`SELECT
    (SELECT count(*)::int FROM billing.payments) AS payments,
    (SELECT count(*)::int FROM billing.debounce_records) AS billing,
    (SELECT count(*)::int FROM public.debounce_records) AS public`);
  expect(rows).toEqual([{ payments: 1, billing: 0, public: 1 }]);
});

test("MikroORM's schema diff drops the table, unless it is in skipTables", async () => {
  expect(await run("dist/mikro-orm-diff.js")).toContain('drop table if exists "debounce_records"');
  const skipping = await run("dist/mikro-orm-diff.js", "debounce_records");
  expect(skipping).toContain('drop table if exists "payments"');
  expect(skipping).not.toContain("debounce_records");
});
