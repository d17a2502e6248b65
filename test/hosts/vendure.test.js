import { on } from "node:events";
import pg from "pg";
import { outcome } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { startPostgres } from "../support/postgres-server.js";
import { startRedis } from "../support/redis-server.js";
import { clientOf, managed } from "../support/stores.js";
import { launchRecipe } from "./launch.js";
import { newShopper, sessionWith } from "./vendure/shopper.js";

let postgres, db, redis, first, second;
const launchShop = (env) =>
  launchRecipe("vendure/server", redis, { DATABASE_URL: postgres.url, ...env });

// Vendure takes seconds to start, so the tests share two servers and each has its own shoppers.
beforeAll(async () => {
  [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
  db = new pg.Pool({ connectionString: postgres.url });
  await (first = await launchShop({ POPULATE: "1" })).ready();
  await (second = await launchShop()).ready();
}, 180_000);
afterAll(async () => {
  await Promise.all([first?.kill(), second?.kill(), db?.end()]);
  await Promise.all([redis?.stop(), postgres?.stop()]);
});

/** The state of each payment that Vendure has saved for an order. */
async function paymentsOf(code) {
  const { rows } = await db.query(
    `SELECT p.state FROM payment p JOIN "order" o ON o.id = p."orderId" WHERE code = $1 ORDER BY p.id`,
    [code],
  );
  return rows.map(({ state }) => state);
}

/** Makes a call, and goes on once it has asked Redis for the lock. */
async function untilItAsks(call) {
  const commands = on(managed(await clientOf(redis).monitor()), "monitor");
  const answer = call();
  for await (const [, args] of commands) if (args.join().includes("acquire=")) break;
  return { answer };
}

test("a guest's retry gets the paid order from another server", async () => {
  const guest = newShopper(first);
  const code = await guest.checkOut();
  const paid = await guest.pay(first, "k1");
  expect(paid).toMatchObject({
    code,
    state: "PaymentSettled",
    customer: { emailAddress: guest.email },
    lines: [{ quantity: 2, productVariant: { name: "Tea", priceWithTax: 1250 } }],
    payments: [{ state: "Settled", amount: paid.totalWithTax }],
  });
  expect(await guest.pay(second, "k1")).toEqual(paid);
  expect(await paymentsOf(code)).toEqual(["Settled"]);
});

test("a customer's retry is replayed after signing in again", async () => {
  const customer = newShopper(first);
  await customer.register();
  const code = await customer.checkOut();
  const paid = await customer.pay(first, "k1");
  expect(paid).toMatchObject({ code, state: "PaymentSettled" });
  await customer.signIn();
  expect(await customer.pay(second, "k1")).toEqual(paid);
});

test("a double click waits for the first payment's commit, and charges nothing", async () => {
  const guest = newShopper(first);
  const code = await guest.checkOut();
  const click = guest.pay(first, "k1", { hold: true });
  await first.prints(new RegExp(`charging ${code}`));
  const { answer: secondClick } = await untilItAsks(() => guest.pay(second, "k1", { hold: true }));
  first.resume();
  expect(await click).toMatchObject({ code, state: "PaymentSettled" });
  expect(await secondClick).toEqual(await click);
  expect(second.output()).not.toContain(`charging ${code}`);
  expect(await paymentsOf(code)).toEqual(["Settled"]);
});

describe("with the order's code as the key", () => {
  /** Pays on the first server, and leaves the page while the card is being charged. */
  async function payAndLeave(guest, code, metadata) {
    const page = new AbortController();
    const left = guest.pay(first, code, metadata, page.signal).catch(() => {});
    await first.prints(new RegExp(`charging ${code}`));
    page.abort();
    await left;
  }

  test.each([
    ["the same arguments gets the paid order", "a", { state: "PaymentSettled" }],
    ["other arguments gets a mismatch", "b", "IDEMPOTENCY_KEY_MISMATCH"],
  ])("a reload during the payment with %s, and charges nothing", async (_name, token, expected) => {
    const guest = newShopper(first);
    await payAndLeave(guest, await guest.checkOut(), { token: "a", hold: true });
    const { code } = await guest.activeOrder();
    const { answer } = await untilItAsks(() => guest.pay(second, code, { token, hold: true }));
    first.resume();
    expect({ answer: await answer }).toMatchObject({ answer: expected });
    expect(second.output()).not.toContain(`charging ${code}`);
    expect(await paymentsOf(code)).toEqual(["Settled"]);
  });

  test("a reload with another card is told to retry if the first card is declined meanwhile", async () => {
    const guest = newShopper(first);
    await payAndLeave(guest, await guest.checkOut(), { token: "a", hold: true, decline: true });
    const { code } = await guest.activeOrder();
    const { answer } = await untilItAsks(() => guest.pay(second, code, { token: "b" }));
    first.resume();
    expect(await answer).toBe("IN_PROGRESS");
    expect(await paymentsOf(code)).toEqual(["Declined"]);
    const retry = await guest.pay(second, code, { token: "b" });
    expect(retry).toMatchObject({ code, state: "PaymentSettled" });
    expect(await paymentsOf(code)).toEqual(["Declined", "Settled"]);
  });

  test("a reload that makes a new key instead charges twice, as the manual warns", async () => {
    const guest = newShopper(first);
    const code = await guest.checkOut();
    const payments = [guest.pay(first, code, { hold: true })];
    await first.prints(new RegExp(`charging ${code}`));
    payments.push(guest.pay(second, "a new key", { hold: true }));
    await second.prints(new RegExp(`charging ${code}`));
    for (const server of [first, second]) server.resume();
    await Promise.all(payments);
    expect((first.output() + second.output()).match(RegExp(`charging ${code}`, "g"))).toHaveLength(
      2,
    );
  });

  test("a second order within the window is paid, but not by a late retry of the first", async () => {
    const customer = newShopper(first);
    await customer.register();
    const earlier = await customer.checkOut();
    const paid = await customer.pay(first, earlier);
    const code = await customer.checkOut();
    expect(await customer.pay(first, earlier)).toEqual(paid);
    expect(await paymentsOf(code)).toEqual([]);
    expect(await customer.pay(first, code)).toMatchObject({ code, state: "PaymentSettled" });
    expect(await paymentsOf(earlier)).toEqual(["Settled"]);
  });

  test("an order that is paid in parts needs the number of its payments in the key", async () => {
    const guest = newShopper(first);
    const code = await guest.checkOut();
    async function nextKey() {
      const { payments } = await guest.activeOrder();
      return `${code}/${payments.filter(({ state }) => !/Declined|Error/.test(state)).length}`;
    }
    const firstKey = await nextKey();
    const partly = await guest.pay(first, firstKey, { part: 1000 });
    expect(partly).toMatchObject({ state: "ArrangingPayment" });
    expect(await guest.pay(first, firstKey)).toBe("IDEMPOTENCY_KEY_MISMATCH");

    const secondKey = await nextKey();
    await guest.pay(first, secondKey, { decline: true });
    expect(await nextKey()).toBe(secondKey);
    expect(await guest.pay(first, secondKey)).toMatchObject({ state: "PaymentSettled" });
    expect(await paymentsOf(code)).toEqual(["Settled", "Declined", "Settled"]);
  });
});

test("two guests who send one key each pay their own order", async () => {
  for (const guest of [newShopper(first), newShopper(first)]) {
    const code = await guest.checkOut();
    expect(await guest.pay(first, "k1")).toMatchObject({ code, state: "PaymentSettled" });
  }
});

test("a decline is not remembered, so the guest can pay with the same key", async () => {
  const guest = newShopper(first);
  const code = await guest.checkOut();
  expect(await guest.pay(first, "k1", { decline: true })).toEqual({
    errorCode: "PAYMENT_DECLINED_ERROR",
  });
  expect(await guest.pay(second, "k1")).toMatchObject({ code, state: "PaymentSettled" });
  expect(await paymentsOf(code)).toEqual(["Declined", "Settled"]);
});

test("a payment with no key is refused, since it could not be told from the last order's", async () => {
  const guest = newShopper(first);
  const code = await guest.checkOut();
  expect(await guest.pay(first)).toBe("IDEMPOTENCY_KEY_INVALID");
  expect(await paymentsOf(code)).toEqual([]);
});

test("the Admin API works as before, and takes no lock", async () => {
  const send = sessionWith("admin-api");
  const store = clientOf(redis);
  const keys = await store.dbsize();
  const login = 'login(username: "admin", password: "only for these tests") { __typename }';
  expect(outcome(await send(first, `mutation { ${login} }`))).toEqual({
    __typename: "CurrentUser",
  });
  expect(outcome(await send(first, "{ products { totalItems } }"))).toEqual({ totalItems: 1 });
  expect(await store.dbsize()).toBe(keys);
});

test("the set-up gives no warning", async () => {
  const guest = newShopper(first);
  await guest.checkOut();
  for (const server of [first, second]) await guest.pay(server, "k1");
  expect(first.output() + second.output()).not.toContain("DebounceWarning");
});

test("an order that is no longer the customer's is not replayed", async () => {
  const customer = newShopper(first);
  await customer.register();
  const code = await customer.checkOut();
  await customer.pay(first, "k1");
  await db.query('UPDATE "order" SET "customerId" = NULL WHERE code = $1', [code]);
  expect(await customer.pay(first, "k1")).toBe("COMPLETED");
});

test("if a decline counts as a success, its retry never gets another customer's order", async () => {
  const shop = await launchShop({ MISTAKE: "wrong isFailure" });
  afterTest(shop.kill);
  await shop.ready();
  const [other, guest] = [newShopper(shop), newShopper(shop)];
  await other.checkOut();
  await guest.checkOut();
  expect(await guest.pay(shop, "k1", { decline: true })).toEqual({
    errorCode: "PAYMENT_DECLINED_ERROR",
  });
  expect(await guest.pay(shop, "k1", { decline: true })).toBe("COMPLETED");
  const [warning] = await shop.prints(/DebounceWarning: .*\n/);
  expect(warning).toContain("isFailure");
});

test("on SIGTERM, a payment whose client has hung up still commits and can be replayed", async () => {
  const shop = await launchShop();
  afterTest(shop.kill);
  await shop.ready();
  const guest = newShopper(shop);
  const code = await guest.checkOut();
  const client = new AbortController();
  const hungUp = guest.pay(shop, "k1", { hold: true }, client.signal).catch(() => {});
  await shop.prints(new RegExp(`charging ${code}`));
  client.abort();
  await hungUp;
  shop.child.kill("SIGTERM");
  await shop.prints(/stopping/);
  // A whole checkout on another server is time enough for this one to exit, if nothing holds it.
  await newShopper(first).checkOut();
  shop.resume();
  await shop.exited;
  expect(await paymentsOf(code)).toEqual(["Settled"]);
  expect(await guest.pay(first, "k1", { hold: true })).toMatchObject({ code });
});

test("a misspelt field stops the server from starting", async () => {
  const shop = await launchShop({ MISTAKE: "misspelt" });
  afterTest(shop.kill);
  await expect(shop.ready()).rejects.toThrow(/ended early[^]*Mutation\.addPaymentToOrdre/);
});
