import { AsyncResource } from "node:async_hooks";
import { readFileSync } from "node:fs";
import { graphql } from "graphql";
import { LocalLockStore, commitOnce, runDebounced } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, WINDOW, outcome, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { usePglite } from "../support/pglite.js";
import { facade, local } from "../support/stores.js";
import { inTransaction } from "../support/transaction.js";

const query = usePglite([
  readFileSync("schema/debounce.sql", "utf8"),
  "CREATE TABLE charges (id serial PRIMARY KEY)",
]);
beforeEach(() => query("TRUNCATE charges, debounce_records RESTART IDENTITY"));

const transaction = (run) => inTransaction(query, run);
const charge = async () => (await query("INSERT INTO charges DEFAULT VALUES RETURNING id")).rows[0];
const charges = async () => (await query("SELECT id FROM charges")).rows.length;
const once = (info, work = charge, ask = query) => transaction(() => commitOnce(info, ask, work));

/** Each call is on a server whose lock store knows nothing, so only the table can stop it. */
async function pay({ use = REPLAY, resolve = once, context, input, ...options } = {}) {
  const resolver = (_source, _args, _context, info) => resolve(info);
  const app = payApp(use, resolver, { stores: { REDIS: new LocalLockStore() }, ...options });
  return outcome(await app.pay(context, input));
}
const FIRST = { id: 1 };
const down = () => ({ REDIS: facade({}, { tryAcquire: () => Promise.reject(new Error("down")) }) });

test.each([
  ["REDIS", () => ({})],
  ["LOCAL", () => ({ use: `lock: LOCAL, ${REPLAY}`, stores: { LOCAL: new LocalLockStore() } })],
  ['"allow" in an outage', () => ({ stores: down(), onStoreError: "allow" })],
  ['"local" in an outage', () => ({ stores: down(), onStoreError: "local" })],
  ["manual", () => ({ manual: true, resolve: (info) => runDebounced(info, () => once(info)) })],
])("with %s, a retry gets the receipt, and other arguments are refused", async (_how, options) => {
  expect([await pay(options()), await pay(options())]).toEqual([FIRST, FIRST]);
  expect(await pay({ ...options(), input: 2 })).toBe("COMPLETED");
  expect(await charges()).toBe(1);
});

test("a call that runs costs two statements, a replay one, and a duplicate at the lock none", async () => {
  const ask = jest.fn(query);
  const app = payApp(REPLAY, (...call) => once(call[3], charge, ask), local());
  const statementsFor = async (user) => {
    const before = ask.mock.calls.length;
    await app.pay({ user });
    return ask.mock.calls.length - before;
  };
  await pay({ context: { user: "carol" } });
  const costs = {
    firstOfField: await statementsFor("alice"),
    run: await statementsFor("bob"),
    duplicateAtLock: await statementsFor("bob"),
    replay: await statementsFor("carol"),
  };
  expect(costs).toEqual({ firstOfField: 3, run: 2, duplicateAtLock: 0, replay: 1 });
  for (const [sql, values] of ask.mock.calls) {
    expect(sql.match(/\$\d|\?/g) ?? []).toEqual(values.map((_, i) => `$${i + 1}`));
    expect(values).toEqual(values.map(String));
  }
});

test("after a replay the resolver goes on, and the store gets only the rest of the window", async () => {
  await pay();
  await query("UPDATE debounce_records SET expires = clock_timestamp() + interval '20 seconds'");
  const store = new LocalLockStore();
  const resolve = async (info) => `receipt ${(await once(info)).id}`;
  expect(await pay({ resolve, stores: { REDIS: store } })).toBe("receipt 1");
  const { ttlMs } = store.tryAcquire(PAY_KEY, "other", 1);
  expect([ttlMs > 0, ttlMs <= 20_000]).toEqual([true, true]);
});

test("an expired row, another user and another idempotency key each run", async () => {
  await pay();
  await query("UPDATE debounce_records SET expires = clock_timestamp()");
  const others = [{}, {}, { user: "bob" }, { idempotencyKey: "k" }];
  const ids = [];
  for (const context of others) ids.push((await pay({ context })).id);
  expect(ids).toEqual([2, 2, 3, 4]);
});

test("the row leaves ignored arguments out, and has the key of the call's events", async () => {
  const onEvent = jest.fn();
  const options = {
    use: `${REPLAY}, ignoreArgs: "input"`,
    context: { idempotencyKey: "k" },
    onEvent,
  };
  await pay({ ...options, input: "first token" });
  expect(await pay({ ...options, input: "second token" })).toEqual(FIRST);
  const { rows } = await query("SELECT key FROM debounce_records");
  expect(rows).toHaveLength(1);
  for (const [event] of onEvent.mock.calls) expect(event.key).toBe(rows[0].key);
});

test("a rollback lets the retry charge, and a throw after the commit does not", async () => {
  const fail = () => Promise.reject(new Error("broke"));
  expect(await pay({ resolve: (info) => once(info, () => charge().then(fail)) })).toBe("broke");
  expect(await pay({ resolve: (info) => once(info).then(fail) })).toBe("broke");
  expect([await pay(), await charges()]).toEqual([{ id: 2 }, 1]);
});

describe("a refusal", () => {
  const wrap = () => Promise.reject(new Error("transaction failed"));
  test.each([
    ["throws it", once],
    ["wraps it", (info) => once(info).catch(wrap)],
    ["swallows it", (info) => once(info).catch(() => "never mind")],
    [
      "swallows it outside runDebounced",
      (info) => runDebounced(info, () => once(info)).catch(() => 1),
    ],
    ["wraps it outside runDebounced", (info) => runDebounced(info, () => once(info)).catch(wrap)],
  ])("reaches the client if the resolver %s, and leaves no record", async (how, resolve) => {
    const manual = how.includes("runDebounced");
    const context = { idempotencyKey: "k" };
    await pay({ context });
    const options = { context, resolve, manual, stores: { REDIS: new LocalLockStore() } };
    const onDuplicate = () => "from onDuplicate";
    expect(await pay({ ...options, input: 2, onDuplicate })).toBe("IDEMPOTENCY_KEY_MISMATCH");
    expect(await pay(options)).toEqual(FIRST);
  });

  test.each([
    ["a field without replay", { use: WINDOW }],
    ["an anonymous caller", { context: { user: null }, anonymous: "arguments" }],
  ])("on %s goes through onDuplicate", async (_what, options) => {
    await pay(options);
    const onEvent = jest.fn();
    const answer = await pay({ ...options, onEvent, onDuplicate: ({ extensions }) => extensions });
    expect(answer).toMatchObject({ code: "DUPLICATE_OPERATION", reason: "COMPLETED" });
    expect(answer.retryAfterMs).toBeGreaterThan(30_000);
    expect(onEvent.mock.calls.map(([it]) => it.outcome ?? it.type)).toEqual([
      "acquired",
      "failure",
      "duplicate",
    ]);
  });

  test.each(["", "garbage", '{"v":2}'])(
    "is the answer to the unreadable record %p",
    async (record) => {
      await query("INSERT INTO debounce_records VALUES ($1, $2, now() + interval '1 hour')", [
        PAY_KEY,
        record,
      ]);
      expect([await pay(), await charges()]).toEqual(["COMPLETED", 0]);
    },
  );
});

test.each([REPLAY, WINDOW])("a row refuses a caller whose claim differs (%s)", async (use) => {
  const payIn = (orgId) =>
    pay({ use, context: { user: { id: 1, orgId } }, onDuplicate: () => FIRST });
  expect(await payIn("acme")).toEqual(FIRST);
  expect(await payIn("globex")).toBe("DEBOUNCE_AMBIGUOUS_USER");
  expect(await payIn("acme")).toEqual(FIRST);
  expect(await charges()).toBe(1);
});

test("a row holds no trace of a password, and refuses the duplicate", async () => {
  expect(await pay({ input: { password: "1234" } })).toEqual(FIRST);
  expect(await pay({ input: { password: "4321" } })).toBe("COMPLETED");
  expect((await query("SELECT record FROM debounce_records")).rows).toEqual([
    { record: '{"v":1}' },
  ]);
});

test("a value of work that only looks like a failure is recorded", async () => {
  const work = async () => ({ __typename: "ImportError", line: (await charge()).id });
  await pay({ resolve: (info) => once(info, work) });
  expect(await pay()).toEqual({ __typename: "ImportError", line: 1 });
});

test("a database error passes through as it is, and a second try works", async () => {
  const conflict = Object.assign(new Error("could not serialize"), { code: "40001" });
  const ask = jest.fn(query);
  const work = () => ask.mockRejectedValueOnce(conflict) && charge();
  const resolve = (info) =>
    once(info, work, ask).catch((error) => error === conflict && once(info));
  expect([await pay({ resolve }), await charges()]).toEqual([{ id: 2 }, 1]);
});

describe("a second commitOnce in another transaction", () => {
  test.each([REPLAY, WINDOW])("is refused and warned of, at each retry too (%s)", async (use) => {
    const resolve = (info) => once(info).then(() => once(info));
    expect(await pay({ use, resolve })).toBe("COMPLETED");
    expect(warnings).toEqual([expect.stringMatching(/a second commitOnce was refused/)]);
    expect(await pay({ use, resolve })).toBe("COMPLETED");
    expect(await charges()).toBe(1);
  });

  test("runs with no warning if the first was rolled back", async () => {
    const rolledBack = (info) =>
      transaction(() => commitOnce(info, query, charge).then(() => Promise.reject(new Error())));
    const resolve = (info) => rolledBack(info).catch(() => once(info));
    expect(await pay({ resolve })).toEqual({ id: 2 });
    expect(await charges()).toBe(1);
    expect(warnings).toEqual([]);
  });
});

describe("under manual, a retry after a transaction that failed to commit", () => {
  const failing = (run) => transaction(() => run().then(() => Promise.reject(new Error("broke"))));
  async function retryAfter(place) {
    const options = { manual: true, stores: { REDIS: new LocalLockStore() } };
    expect(await pay({ ...options, resolve: place(failing) })).toBe("broke");
    return pay({ ...options, resolve: place(transaction) });
  }

  test("charges if the transaction is inside runDebounced", async () => {
    const inside = (begin) => (info) =>
      runDebounced(info, () => begin(() => commitOnce(info, query, charge)));
    expect(await retryAfter(inside)).toEqual({ id: 2 });
    expect(await charges()).toBe(1);
  });

  test("gets a receipt with no row if it is around runDebounced, as the manual warns", async () => {
    const around = (begin) => (info) =>
      begin(() => runDebounced(info, () => commitOnce(info, query, charge)));
    expect(await retryAfter(around)).toEqual(FIRST);
    expect(await charges()).toBe(0);
  });
});

test('with anonymous: "allow" and no user it only runs the work', async () => {
  const options = { anonymous: "allow", context: { user: null } };
  expect([await pay(options), await pay(options)]).toEqual([FIRST, { id: 2 }]);
  expect((await query("SELECT key FROM debounce_records")).rows).toEqual([]);
});

test.each([
  ["isFailure", { declined: true }],
  ["an Error", new Error("declined")],
])("a value that is a failure by %s is not recorded", async (_how, value) => {
  const isFailure = (result) => result.declined;
  await pay({ isFailure, resolve: (info) => once(info, () => value) });
  expect(await pay({ isFailure })).toEqual(FIRST);
  expect(warnings).toEqual([]);
});

describe("a call that succeeds though its work was judged a failure", () => {
  const isFailure = (payload) => !payload.success;
  const chargeId = async () => (await charge()).id;
  const payload = async (info, work = chargeId) => ({ success: true, id: await once(info, work) });

  test.each([
    ["by isFailure", { isFailure, resolve: payload }],
    ["as an Error", { resolve: (info) => payload(info, () => new Error("declined")) }],
    ["with no lock", { isFailure, resolve: payload, stores: down(), onStoreError: "allow" }],
    [
      "inside runDebounced",
      { isFailure, manual: true, resolve: (info) => runDebounced(info, () => payload(info)) },
    ],
  ])("%s is warned of, with the cure", async (_how, options) => {
    expect(await pay(options)).toMatchObject({ success: true });
    expect(warnings).toContainEqual(expect.stringMatching(/recorded nothing.*success === false/));
  });

  test("is not, if a later try was recorded", async () => {
    const resolve = (info) => once(info, () => new Error("busy")).then(() => once(info));
    expect(await pay({ resolve })).toEqual(FIRST);
    expect(warnings).toEqual([]);
  });
});

test("a driver that parses whatever text it can as JSON still gets a retry its receipt", async () => {
  const parse = (text) => {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  };
  const parseRow = (row) => Object.fromEntries(Object.entries(row).map(([k, v]) => [k, parse(v)]));
  const ask = async (...args) => (await query(...args)).rows.map(parseRow);
  const resolve = (info) => once(info, charge, ask);
  expect(await pay({ resolve })).toEqual(FIRST);
  expect(await pay({ resolve })).toEqual(FIRST);
});

class Receipt {
  get label() {
    return `receipt ${this.id}`;
  }
}
const withReceipt = async (info) =>
  (await once(info, async () => Object.assign(new Receipt(), await charge()))).label;

test("a value that cannot be stored rolls back, unless its class is listed", async () => {
  expect(await pay({ resolve: withReceipt })).toMatch(
    /cannot be stored \(result is an instance.*classes/,
  );
  expect(await charges()).toBe(0);
  const listed = { resolve: withReceipt, classes: { Receipt } };
  expect([await pay(listed), await pay(listed)]).toEqual(["receipt 2", "receipt 2"]);
});

test("a second try may commit from a connection's callback that the first try opened", async () => {
  const resolve = async (info) => {
    let connection;
    const failedTry = async () => {
      connection = new AsyncResource("connection");
      throw new Error("broke");
    };
    await runDebounced(info, failedTry).catch(() => {});
    return runDebounced(info, () => connection.runInAsyncScope(() => once(info)));
  };
  expect(await pay({ resolve, manual: true })).toEqual(FIRST);
});

test("rows in a plain list are an answer too", async () => {
  const resolve = (info) => once(info, charge, async (...args) => (await query(...args)).rows);
  expect([await pay({ resolve }), await pay({ resolve })]).toEqual([FIRST, FIRST]);
});

describe("a mistake is a TypeError that names the cure", () => {
  const answering = (reshape) => (info) =>
    once(info, charge, (...args) => query(...args).then(reshape));
  const twice = (info) =>
    transaction(() => commitOnce(info, query, charge).then(() => commitOnce(info, query, charge)));

  test.each([
    ["no window", "has no windowMs. Set it", { use: "" }],
    ["manual without runDebounced", "only inside runDebounced", { manual: true }],
    [
      "manual after runDebounced",
      "only inside runDebounced",
      { manual: true, resolve: (info) => runDebounced(info, () => 1).then(() => once(info)) },
    ],
    [
      "two calls at once",
      "called twice",
      {
        resolve: (info) =>
          transaction(async () => {
            const calls = [1, 2].map(() => commitOnce(info, query, charge));
            await Promise.allSettled(calls);
            return Promise.all(calls);
          }),
      },
    ],
    ["work that is no function", "must be functions", { resolve: (info) => once(info, 1) }],
    ["no answer", "must answer with the statement's rows", { resolve: answering(() => {}) }],
    ["no rows, whatever it is asked", "must answer with", { resolve: answering(() => []) }],
    ["a count", "must answer with", { resolve: answering(({ rows }) => rows.length) }],
    ["rows with metadata", "must answer with", { resolve: answering(({ rows }) => [rows, {}]) }],
    [
      "rows as lists",
      "must answer with",
      { resolve: answering(({ rows }) => rows.map(Object.values)) },
    ],
    ["two calls in one transaction", "called twice in one transaction", { resolve: twice }],
  ])("%s", async (_what, message, { resolve = once, ...options }) => {
    const seeType = (info) =>
      resolve(info).catch((error) => error instanceof TypeError && error.message);
    expect(await pay({ ...options, resolve: seeType })).toContain(message);
    expect(await charges()).toBe(0);
  });

  test("an unguarded field", async () => {
    const schema = schemaOf("type Query { n: Int }", { Query: { n: (...args) => once(args[3]) } });
    const { errors } = await graphql({ schema, source: "{ n }" });
    expect(errors[0].originalError).toBeInstanceOf(TypeError);
    expect([errors[0].message, await charges()]).toEqual([
      expect.stringContaining("leads to no guarded call"),
      0,
    ]);
  });

  const NO_TRANSACTION = "query does not run in a transaction";
  const throughPool = (info) => commitOnce(info, query, charge);

  test("a query outside a transaction, before any work and at each retry", async () => {
    const stores = { REDIS: new LocalLockStore() };
    for (let tries = 0; tries < 3; tries++) {
      expect(await pay({ stores, resolve: throughPool })).toContain(NO_TRANSACTION);
    }
    expect(await charges()).toBe(0);
    expect(await pay({ stores })).toEqual(FIRST);
  });

  test("a field that leaves its transaction on one path only, which misleads once", async () => {
    const resolve = (_source, _args, { user }, info) =>
      user === "alice" ? throughPool(info) : once(info, () => "free");
    const app = payApp(REPLAY, resolve, local());
    for (const user of ["bob", "carol", "dave"]) {
      await app.pay({ user });
      expect(outcome(await app.pay())).toContain(NO_TRANSACTION);
    }
    expect(await charges()).toBe(1);
  });
});

describe("the row's format", () => {
  // What a release wrote to the table. Later releases must read it, so this fixture never changes.
  const ROW = JSON.parse(readFileSync("test/fixtures/commit-row.json", "utf8"));
  const call = { context: { idempotencyKey: "checkout-17" }, input: { cents: 1999 } };
  const withoutResult = (text) => text.replace(/"result":"[^"]+"/, '"result":""');

  test("is still read", async () => {
    await query("INSERT INTO debounce_records VALUES ($1, $2, now() + interval '1 hour')", [
      ROW.key,
      ROW.record,
    ]);
    expect([await pay(call), await charges()]).toEqual(["paid", 0]);
  });

  test("is still written", async () => {
    await pay(call);
    const left = "extract(epoch FROM expires - clock_timestamp()) BETWEEN 30 AND 60 AS is_windowed";
    const [row] = (await query(`SELECT key, record, ${left} FROM debounce_records`)).rows;
    expect([row.key, withoutResult(row.record), row.is_windowed]).toEqual([
      ROW.key,
      withoutResult(ROW.record),
      true,
    ]);
  });
});
