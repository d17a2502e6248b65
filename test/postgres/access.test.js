// Who can reach the table, with the statements that the comments in schema/debounce.sql give.
import { readFileSync } from "node:fs";
import { afterTest } from "../support/cleanup.js";
import { SCHEMA, advised, useDatabase } from "./database.js";
import { openPool } from "./shop.js";
import { openShop } from "./shops.js";

const database = useDatabase();
const DENIED = "permission denied for table debounce_records";

const urlAs = (role) => database.url.replace("postgres@", `${role}@`);
/** Each call has a lock store of its own, so a retry is stopped by the table or not at all. */
const payAs = (role) => openShop(urlAs(role)).pay();
function runAs(role, statement) {
  const pool = openPool(urlAs(role), 1);
  afterTest(() => pool.end());
  return pool.query(statement);
}
const expireRows = () => database.query("UPDATE debounce_records SET expires = 'epoch'");

// None of these is a superuser, whom neither privileges nor row-level security would bind.
beforeAll(() =>
  database.query(`CREATE ROLE owner LOGIN; CREATE ROLE shop LOGIN; CREATE ROLE anon LOGIN;
    GRANT CREATE ON SCHEMA public TO owner, shop;
    GRANT ALL ON payments, payments_id_seq TO owner, shop;
    ALTER DEFAULT PRIVILEGES FOR ROLE owner IN SCHEMA public GRANT ALL ON TABLES TO anon`),
);

beforeEach(async () => {
  await database.query("DROP TABLE debounce_records");
  await runAs("owner", SCHEMA);
});

describe("the SQL file", () => {
  test("can be run again by a role that does not own the table, and keeps its rows", async () => {
    await runAs("owner", advised("GRANT"));
    expect(await payAs("shop")).toBe("alice #1");
    await runAs("shop", SCHEMA);
    expect(await payAs("shop")).toBe("alice #1");
  });

  test("suits a migration tool that splits at semicolons, or looks for parameters", () => {
    expect(SCHEMA.trim().split(";")).toEqual([expect.stringContaining("CREATE TABLE"), ""]);
    expect(SCHEMA).not.toMatch(/[?$']|:\w/);
  });
});

test("the manual turns row-level security on with the statement that is tested here", () => {
  expect(readFileSync("docs/commit-once.md", "utf8")).toContain(`\n${advised("ALTER").trim()}\n`);
});

describe("privileges", () => {
  test.each(["SELECT", "INSERT", "UPDATE"])("without %s, nothing is charged", async (privilege) => {
    await runAs("owner", advised("GRANT"));
    await runAs("owner", `REVOKE ${privilege} ON debounce_records FROM shop`);
    expect(await payAs("shop")).toBe(DENIED);
    expect(await database.receipts()).toEqual([]);
  });

  test.each(["SELECT", "UPDATE", "DELETE"])("the clean-up needs %s", async (privilege) => {
    await payAs("owner");
    await expireRows();
    await runAs("owner", "GRANT SELECT, UPDATE, DELETE ON debounce_records TO shop");
    expect(await runAs("shop", advised("DELETE"))).toMatchObject({ rowCount: 1 });
    await runAs("owner", `REVOKE ${privilege} ON debounce_records FROM shop`);
    await expect(runAs("shop", advised("DELETE"))).rejects.toThrow(DENIED);
  });
});

describe("under default grants to the role of an API", () => {
  const DELETE_ALL = "DELETE FROM debounce_records RETURNING key";

  test("that role can read and delete a receipt, and the retry is charged again", async () => {
    expect(await payAs("owner")).toBe("alice #1");
    expect((await runAs("anon", DELETE_ALL)).rows).toEqual([
      { key: expect.stringContaining("alice") },
    ]);
    expect(await payAs("owner")).toBe("alice #2");
  });

  describe("with row-level security", () => {
    beforeEach(() => runAs("owner", advised("ALTER")));

    test("it can neither read, delete nor write one, and the owner works as before", async () => {
      expect(await payAs("owner")).toBe("alice #1");
      expect((await runAs("anon", "SELECT * FROM debounce_records")).rows).toEqual([]);
      expect((await runAs("anon", DELETE_ALL)).rows).toEqual([]);
      await expect(
        runAs("anon", "INSERT INTO debounce_records VALUES ('bob', '', now())"),
      ).rejects.toThrow("row-level security");
      expect(await payAs("owner")).toBe("alice #1");
    });

    test("a server that is not the owner charges nothing until it has the policy", async () => {
      await runAs("owner", advised("GRANT"));
      expect(await payAs("shop")).toMatch("row-level security");
      expect(await database.receipts()).toEqual([]);

      await runAs("owner", advised("CREATE"));
      expect(await payAs("shop")).toBe("alice #1");
      expect(await payAs("shop")).toBe("alice #1");
      expect((await runAs("anon", DELETE_ALL)).rows).toEqual([]);
    });

    test("the clean-up of another role finds no rows until it has the policy", async () => {
      await payAs("owner");
      await expireRows();
      await runAs("owner", "GRANT SELECT, UPDATE, DELETE ON debounce_records TO shop");
      expect(await runAs("shop", advised("DELETE"))).toMatchObject({ rowCount: 0 });
      await runAs("owner", advised("CREATE"));
      expect(await runAs("shop", advised("DELETE"))).toMatchObject({ rowCount: 1 });
    });

    test("TRUNCATE still works until it is revoked", async () => {
      await payAs("owner");
      await runAs("anon", "TRUNCATE debounce_records");
      expect(await database.query("SELECT * FROM debounce_records")).toEqual([]);
      await runAs("owner", "REVOKE TRUNCATE ON debounce_records FROM anon");
      await expect(runAs("anon", "TRUNCATE debounce_records")).rejects.toThrow(DENIED);
    });
  });
});

describe("search_path", () => {
  const payWith = (path) =>
    openShop(database.url).pay("alice", {
      begun: (tx) => tx.query(`SET LOCAL search_path = ${path}`),
    });

  beforeEach(() => database.query("DROP SCHEMA IF EXISTS billing CASCADE; CREATE SCHEMA billing"));

  test("the file makes the table in its first schema, where commitOnce finds it", async () => {
    await runAs("postgres", `SET search_path = billing; ${SCHEMA}`);
    expect(await payWith("billing, public")).toBe("alice #1");
    expect(await payWith("billing, public")).toBe("alice #1");
    expect(await database.query("SELECT * FROM billing.debounce_records")).toHaveLength(1);
    expect(await database.query("SELECT * FROM public.debounce_records")).toEqual([]);
  });

  test("with the table off the path, nothing is charged", async () => {
    await database.query("ALTER TABLE debounce_records SET SCHEMA billing");
    afterTest(() => database.query(SCHEMA));
    expect(await payWith("public")).toBe('relation "debounce_records" does not exist');
    expect(await database.receipts()).toEqual([]);
  });
});
