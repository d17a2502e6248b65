// Races that no lock of the guard stops, so that Stripe and PostgreSQL decide them.
import { LocalLockStore } from "graphql-debounce-directive";
import { invalid } from "../../examples/payments/fake-stripe/intents.js";
import { CARDS, PAID_ONCE, UNBOOKED, UNPAID } from "../support/payments-shop.js";
import { times } from "../support/wait.js";
import { useShop } from "./payments-shop.js";

const openShop = useShop();
let shop, stripe, id;
beforeEach(async () => {
  shop = await openShop();
  stripe = shop.stripe;
  id = await shop.order();
});

const serversWithOwnLocks = (count) =>
  Promise.all(times(count, () => shop.addServer({ stores: { REDIS: new LocalLockStore() } })));

async function chargeWithoutBooking() {
  await shop.pay(id, { card: CARDS.secure });
  await stripe.intents.finish("succeeded");
}

test("eight tabs that each made a PaymentIntent pay the order once", async () => {
  stripe.webhooks.sendTo(shop.webhookUrl);
  const servers = [shop, await shop.addServer()];
  const click = (tab) =>
    servers[tab % 2].pay(id, { key: `tab ${tab}`, card: tab % 2 ? CARDS.good : CARDS.other });
  const orders = await shop.closeTable("orders");
  const clicks = Promise.all(times(8, click));
  await orders.waitedForBy(8);
  expect(stripe.intents.all.size).toBe(8);
  await orders.open();

  for (const answer of await clicks) expect(["PAID", "IN_PROGRESS"]).toContain(answer);
  expect(await Promise.all(times(8, click))).toEqual(times(8, () => "PAID"));
  expect(await shop.books()).toEqual(PAID_ONCE);
});

test("a tab that tries its card just after another has paid is told PAID", async () => {
  const staleState = stripe.hold("after", "retrieve");
  const slowTab = shop.pay(id, { key: "slow", card: CARDS.other });
  await staleState.reached;
  expect(await shop.pay(id)).toBe("PAID");
  await staleState.resume();

  expect(await slowTab).toBe("PAID");
  expect(await shop.books()).toEqual(PAID_ONCE);
});

test.each([
  ["the same key, whose lock Redis has lost,", "k"],
  ["another key", "other"],
])("a call with %s is told to retry while the bank decides", async (_name, key) => {
  const otherServer = await shop.addServer();
  const bank = stripe.hold("before", "confirm");
  const first = shop.pay(id);
  await bank.reached;
  await shop.redisClient.flushall();
  expect(await otherServer.pay(id, { key })).toBe("IN_PROGRESS");
  expect(shop.logged()).toBe("");
  await bank.resume();

  expect(await first).toBe("PAID");
  expect(await otherServer.pay(id, { key })).toBe("PAID");
  expect(await shop.books()).toEqual(PAID_ONCE);
});

test("an order that is canceled just before its card is tried is not charged", async () => {
  const staleState = stripe.hold("after", "retrieve");
  const oldTab = shop.pay(id);
  await staleState.reached;
  expect(await shop.cancel(id)).toBe("CANCELED");
  await staleState.resume();

  expect(await oldTab).toBe("CANCELED");
  expect(await shop.books()).toEqual(UNPAID);
});

test("an order that is canceled while its PaymentIntent is being made is not charged", async () => {
  const creation = stripe.hold("after", "create");
  const oldTab = shop.pay(id);
  await creation.reached;
  stripe.onNext("create", () => invalid("amount_too_small", "The exchange rate has moved."));
  expect(await shop.cancel(id)).toBe("CANCELED");
  await creation.resume();

  expect(await oldTab).toBe("CANCELED");
  expect(stripe.intents.tries).toEqual([]);
});

test("a cancel and a first payment that reach the row at one moment agree", async () => {
  const ids = await Promise.all(times(4, (i) => shop.order({ key: `cart ${i}` })));
  const orders = await shop.closeTable("orders");
  const races = ids.map((each) => Promise.all([shop.pay(each, { key: each }), shop.cancel(each)]));
  await orders.waitedForBy(8);
  await orders.open();
  const answers = await Promise.all(races);

  const ends = [];
  for (const [i, each] of ids.entries()) {
    ends.push(await shop.cancel(each));
    for (const answer of answers[i]) expect([ends[i], "IN_PROGRESS"]).toContain(answer);
  }
  const paidOrders = ends.filter((end) => end !== "CANCELED").length;
  const cents = 500 * paidOrders;
  expect(await shop.books()).toEqual({ charged: cents, paidOrders, credited: cents });
});

test("an order cannot be canceled while the bank decides", async () => {
  const bank = stripe.hold("before", "confirm");
  const oldTab = shop.pay(id);
  await bank.reached;
  expect(await shop.cancel(id)).toBe("IN_PROGRESS");
  await bank.resume();

  expect(await oldTab).toBe("PAID");
  expect(await shop.cancel(id)).toBe("PAID");
});

test("webhooks, retries and queries that book at one moment credit once", async () => {
  await chargeWithoutBooking();
  const wallets = await shop.closeTable("wallets");
  const deliveries = Promise.all(times(3, () => shop.sendWebhooks()));
  const retries = times(3, (i) => shop.pay(id, { key: `tab ${i}` }));
  const answers = Promise.all([...retries, ...times(3, () => shop.check(id))]);
  await wallets.waitedForBy(9);
  await wallets.open();

  expect(await deliveries).toEqual(times(3, () => [200]));
  expect(await answers).toEqual(times(6, () => "PAID"));
  expect(await shop.books()).toEqual(PAID_ONCE);
});

test("a booking that PostgreSQL cuts off asks both Stripe and the client to come again", async () => {
  await chargeWithoutBooking();
  const wallets = await shop.closeTable("wallets");
  const [statuses, answer] = [shop.sendWebhooks(), shop.pay(id, { key: "again" })];
  await wallets.waitedForBy(2);
  await wallets.cutOffWaiters();
  await wallets.open();
  expect(await statuses).toContain(500);
  expect(await answer).toBe("OUTCOME_UNKNOWN");
  expect(await shop.books()).toEqual(UNBOOKED);

  expect(await shop.sendWebhooks()).toEqual([200]);
  expect(await shop.books()).toEqual(PAID_ONCE);
});

test("servers that share no lock make one order for one cart", async () => {
  const servers = await serversWithOwnLocks(3);
  const orders = await shop.closeTable("orders");
  const ids = Promise.all(servers.map((server) => server.order({ key: "new cart" })));
  await orders.waitedForBy(3);
  await orders.open();

  const answers = await ids;
  const rows = await shop.sql("SELECT id FROM orders WHERE idempotency_key = 'new cart'");
  expect(rows).toHaveLength(1);
  expect(answers).toEqual(times(3, () => rows[0].id));
});

test("one user's orders, paid at one moment, are all credited", async () => {
  const ids = await Promise.all(times(5, (i) => shop.order({ key: `cart ${i}` })));
  const wallets = await shop.closeTable("wallets");
  const answers = Promise.all(ids.map((each) => shop.pay(each, { key: each })));
  await wallets.waitedForBy(5);
  await wallets.open();

  expect(await answers).toEqual(times(5, () => "PAID"));
  expect(await shop.books()).toEqual({ charged: 2500, paidOrders: 5, credited: 2500 });
});
