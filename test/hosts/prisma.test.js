import { randomUUID } from "node:crypto";
import { outcome } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { until } from "../support/wait.js";
import { SCHEMA, serversOnPostgres } from "./database.js";

const TABLES = `${SCHEMA}
  CREATE TABLE accounts (id serial PRIMARY KEY, balance int NOT NULL);
  CREATE TABLE entries (id serial PRIMARY KEY, cents int NOT NULL, "accountId" int REFERENCES accounts)`;
const [READ_COMMITTED, SERIALIZABLE] = [0, 1];
const world = serversOnPostgres("prisma-traps", TABLES, [{}, { ISOLATION: "Serializable" }]);

let key;
beforeEach(async () => {
  key = randomUUID();
  await world.db.query(`TRUNCATE accounts, entries, debounce_records RESTART IDENTITY;
    INSERT INTO accounts (balance) VALUES (2000)`);
});

async function withdraw(server, line, fault = "none") {
  const headers = { authorization: "alice", "idempotency-key": key, "x-fault": fault };
  const { data, errors } = await query(world.servers[server].url, `mutation { ${line} }`, headers);
  return errors?.[0].message ?? data[line];
}

async function books() {
  const { rows } = await world.db.query(
    "SELECT balance, (SELECT count(*)::int FROM entries) AS entries FROM accounts",
  );
  return rows[0];
}

/** Runs a statement in a transaction that stays open, and answers with the way to commit it. */
async function hold(statement) {
  const client = await world.db.connect();
  afterTest(() => client.release(true));
  await client.query(`BEGIN; ${statement}`);
  return () => client.query("COMMIT");
}

const lockAccount = () => hold("SELECT FROM accounts FOR UPDATE");
const someoneWaits = () =>
  until(async () => (await world.db.query("SELECT FROM pg_locks WHERE NOT granted")).rowCount);

describe("a nested write that waits for longer than Prisma's default time-out", () => {
  async function withdrawSlowly(line) {
    const unlock = await lockAccount();
    const answer = withdraw(READ_COMMITTED, line, "tell-time");
    await world.servers[READ_COMMITTED].prints(new RegExp(`overdue ${key}`));
    await unlock();
    return answer;
  }

  test("is booked twice with that time-out", async () => {
    expect(await withdrawSlowly("naive")).toMatch("expired transaction");
    expect(await books()).toEqual({ balance: 2000, entries: 1 });
    expect(await withdraw(READ_COMMITTED, "naive")).toBe(1500);
    expect(await books()).toEqual({ balance: 1500, entries: 2 });
  });

  test("is booked once with our line", async () => {
    expect(await withdrawSlowly("safe")).toBe(1500);
    await clientOf(world.redis).flushall();
    expect(await withdraw(READ_COMMITTED, "safe")).toBe(1500);
    expect(await books()).toEqual({ balance: 1500, entries: 1 });
  });

  test("leaves nothing behind if statement_timeout ends it", async () => {
    const unlock = await lockAccount();
    expect(await withdraw(READ_COMMITTED, "safe", "statement-timeout")).toMatch(
      "statement timeout",
    );
    await unlock();
    expect(await books()).toEqual({ balance: 2000, entries: 0 });
    expect(await withdraw(READ_COMMITTED, "safe")).toBe(1500);
    expect(await books()).toEqual({ balance: 1500, entries: 1 });
  });
});

test("work that throws beside an unfinished nested write leaves half of it, as the manual warns", async () => {
  const server = world.servers[READ_COMMITTED];
  const unlock = await lockAccount();
  const answer = withdraw(READ_COMMITTED, "safe", "throw-beside");
  await someoneWaits();
  server.resume();
  await server.prints(new RegExp(`declined ${key}`));
  await unlock();
  expect(await answer).toBe("declined");
  await until(async () => (await books()).entries > 0);
  expect(await books()).toEqual({ balance: 2000, entries: 1 });
});

describe("under SERIALIZABLE", () => {
  const conflicts = {
    async "a write of the work"(line) {
      const answer = withdraw(SERIALIZABLE, line, "pause-before");
      await world.servers[SERIALIZABLE].prints(new RegExp(`paused ${key}`));
      await world.db.query("UPDATE accounts SET balance = balance");
      world.servers[SERIALIZABLE].resume();
      return answer;
    },

    // Another transaction changes the expired row of the key while the claim waits for it.
    async "a statement of commitOnce"(line) {
      await withdraw(SERIALIZABLE, line);
      await world.db.query(`UPDATE debounce_records SET expires = 'epoch';
        UPDATE accounts SET balance = 2000; DELETE FROM entries`);
      await clientOf(world.redis).flushall();
      const commit = await hold("UPDATE debounce_records SET record = ''");
      const answer = withdraw(SERIALIZABLE, line);
      await someoneWaits();
      await commit();
      return answer;
    },

    // A real conflict cannot be steered to the COMMIT, so a deferred trigger raises one there, once.
    async "the COMMIT"(line) {
      await world.db.query(`CREATE SEQUENCE commits;
        CREATE FUNCTION conflict() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
          IF nextval('commits') = 1 THEN RAISE serialization_failure; END IF;
          RETURN NULL;
        END $$;
        CREATE CONSTRAINT TRIGGER conflict AFTER INSERT ON entries INITIALLY DEFERRED
          FOR EACH ROW EXECUTE FUNCTION conflict()`);
      afterTest(() => world.db.query("DROP FUNCTION conflict CASCADE; DROP SEQUENCE commits"));
      return withdraw(SERIALIZABLE, line);
    },
  };

  test.each([
    ["retries", "a write of the work", 1500],
    ["misses", "a statement of commitOnce", expect.stringContaining("Code: `40001`")],
    ["misses", "the COMMIT", "TransactionWriteConflict"],
  ])("a loop for P2034 %s a conflict at %s", async (_verb, place, answer) => {
    expect(await conflicts[place]("naive")).toEqual(answer);
  });

  test.each(Object.keys(conflicts))("our line retries a conflict at %s", async (place) => {
    expect(await conflicts[place]("safe")).toBe(1500);
    expect(await books()).toEqual({ balance: 1500, entries: 1 });
  });

  test("Prisma keeps the connection of a COMMIT that failed, as the manual warns", async () => {
    const inUse = async () =>
      outcome(await query(world.servers[SERIALIZABLE].url, "{ connectionsInUse }"));
    const before = await inUse();
    await conflicts["the COMMIT"]("safe");
    expect(await inUse()).toBe(before + 1);
  });
});
