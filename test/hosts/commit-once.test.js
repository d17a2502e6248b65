import { readFileSync } from "node:fs";
import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { SCHEMA, serversOnPostgres } from "./database.js";

const DRIVERS = ["pg", "Prisma", "Drizzle", "Kysely", "Knex", "TypeORM", "Sequelize", "MikroORM"];
const read = (path) => readFileSync(path, "utf8");
const tables = `${SCHEMA}
  CREATE TABLE payments (id serial PRIMARY KEY, cents int NOT NULL)`;
const world = serversOnPostgres("commit-once", tables, [{}, {}]);

const loseLocks = () => clientOf(world.redis).flushall();
const charges = async () => (await world.db.query("SELECT * FROM payments")).rows;

beforeEach(async () => {
  await world.db.query("TRUNCATE payments, debounce_records RESTART IDENTITY");
  await loseLocks();
});

describe.each([...DRIVERS, "KyselyParsingJson"])("with %s", (driver) => {
  const send = (server, { cents = 500, fault = "none" } = {}) =>
    query(world.servers[server].url, `mutation { ${driver}(cents: ${cents}) { id cents } }`, {
      authorization: "alice",
      "idempotency-key": "k1",
      "x-fault": fault,
    });
  const pay = async (...args) => outcome(await send(...args));
  const receipt = { id: 1, cents: 500 };

  test("a retry after the lock store is lost gets the receipt, and is not charged", async () => {
    expect(await pay(0)).toEqual(receipt);
    await loseLocks();
    expect(await pay(1, { cents: 600 })).toBe("IDEMPOTENCY_KEY_MISMATCH");
    expect(await pay(1)).toEqual(receipt);
    expect(await charges()).toEqual([receipt]);
  });

  test("a duplicate of an open transaction is refused at once", async () => {
    const first = pay(0, { fault: "pause" });
    await world.servers[0].prints(new RegExp(`paused ${driver}\n`));
    await loseLocks();
    const { errors } = await send(1);
    world.servers[0].resume();
    expect(errors).toMatchObject([
      { extensions: { code: "DUPLICATE_OPERATION", reason: "IN_PROGRESS" } },
    ]);
    expect(await first).toEqual(receipt);
    expect(await pay(1)).toEqual(receipt);
    expect(await charges()).toEqual([receipt]);
  });

  test("a rollback lets the retry charge", async () => {
    expect((await send(0, { fault: "throw" })).errors).toMatchObject([{ message: "declined" }]);
    expect(await charges()).toEqual([]);
    // The insert that was rolled back has used up the first id.
    expect(await pay(1)).toEqual({ id: 2, cents: 500 });
    expect(await charges()).toEqual([{ id: 2, cents: 500 }]);
  });
});

// idle_in_transaction_session_timeout ends a connection in the same way.
test.each(DRIVERS)(
  "with %s, a server outlives a transaction that PostgreSQL ends",
  async (driver) => {
    const [, server] = world.servers;
    const pay = (headers) =>
      query(server.url, `mutation { ${driver}(cents: 500) { cents } }`, {
        authorization: "alice",
        ...headers,
      });
    const first = pay({ "x-fault": "pause" });
    await server.prints(new RegExp(`paused ${driver}\n`));
    const { rowCount } = await world.db.query(
      "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE state = 'idle in transaction'",
    );
    expect(rowCount).toBe(1);
    // One round trip lets the server hear of the end while its work is still paused.
    await query(server.url, "{ __typename }");
    server.resume();

    expect((await first).errors).toHaveLength(1);
    expect(outcome(await pay())).toEqual({ cents: 500 });
    expect(await charges()).toHaveLength(1);
  },
);

test("with MikroORM, work that does not flush has its id replayed as null", async () => {
  const source = "mutation { MikroORMWithoutFlush(cents: 500) { id } }";
  const pay = async () =>
    outcome(await query(world.servers[0].url, source, { authorization: "alice" }));
  expect(await pay()).toEqual({ id: 1 });
  await loseLocks();
  expect(await pay()).toEqual({ id: null });
});

test("the manual's table has the lines that are tested here", () => {
  const rows = [...read("docs/commit-once.md").matchAll(/^\| (\w+).*\| `(\(text, .*)`/gm)];
  const recipe = read("test/hosts/recipes/commit-once.ts").replace(/\s+/g, " ");
  expect(rows.map(([, driver]) => driver)).toEqual(DRIVERS.filter((name) => name !== "Prisma"));
  for (const [, , line] of rows) expect(recipe).toContain(`info, ${line}, work`);
});
