// What the example's server answers. test/postgres has its races, crashes and transfers.
import { readFileSync } from "node:fs";
import { invalid } from "../../examples/payments/fake-stripe/intents.js";
import { deliver } from "../../examples/payments/fake-stripe/webhooks.js";
import { post, query } from "../support/http.js";
import { CARDS, PAID_ONCE, UNBOOKED, UNPAID, apiAt } from "../support/payments-shop.js";
import { describeWithRedis } from "../support/stores.js";
import { until } from "../support/wait.js";
import { useShop } from "./payments-pglite.js";

test("examples/payments/README.md prints the whole statement that books a payment", () => {
  const words = (path, pattern) => readFileSync(path, "utf8").match(pattern)[1].trim().split(/\s+/);
  expect(words("examples/payments/README.md", /```sql\n([^`]*)/)).toEqual(
    words("examples/payments/server/orders.ts", /`\s*(WITH paid[^`]*)/),
  );
});

describeWithRedis("the payments example", () => {
  const openShop = useShop();
  let shop, stripe, id;
  beforeEach(async () => {
    shop = await openShop();
    stripe = shop.stripe;
    id = await shop.order();
  });

  describe("pays an order once", () => {
    test("when every key is sent again after its window", async () => {
      await shop.pay(id, { card: CARDS.declined, key: "first" });
      await shop.pay(id);
      await shop.letDaysPass();

      expect(await shop.order()).toBe(id);
      expect(await shop.pay(id)).toBe("PAID");
      expect(await shop.pay(id, { card: CARDS.declined, key: "first" })).toBe("PAID");
      expect(await shop.books()).toEqual(PAID_ONCE);
    });

    test("when a key comes after its window, and the charge was never booked", async () => {
      await shop.pay(id, { card: CARDS.slow });
      await stripe.intents.finish("succeeded");
      await shop.letDaysPass();

      expect(await shop.pay(id, { card: CARDS.slow })).toBe("PAID");
      expect(await shop.books()).toEqual(PAID_ONCE);
    });

    test("when webhooks come before Stripe's answer, twice and out of order", async () => {
      stripe.webhooks.sendTo(shop.webhookUrl);
      await shop.pay(id, { card: CARDS.declined, key: "first" });
      const answer = stripe.hold("after", "confirm");
      const payment = shop.pay(id);
      await answer.reached;
      expect(await shop.books()).toEqual(PAID_ONCE);
      await answer.resume();

      expect(await payment).toBe("PAID");
      expect(await shop.books()).toEqual(PAID_ONCE);
    });

    test("when its client hangs up and the server stops", async () => {
      const bank = stripe.hold("before", "confirm");
      const payment = apiAt(shop.urlBehindProxy).pay(id);
      await bank.reached;
      shop.network.dropConnections();
      await expect(payment).rejects.toThrow("fetch failed");

      const stopped = shop.stop();
      await until(() =>
        query(shop.urlBehindProxy, "{ __typename }").then(
          () => false,
          () => true,
        ),
      );
      await bank.resume();
      await stopped;
      expect(await shop.books()).toEqual(PAID_ONCE);
    });
  });

  describe("a pending payment", () => {
    test.each([
      ["NEEDS_ACTION", "succeeded", "PAID", CARDS.secure],
      ["NEEDS_ACTION", "requires_payment_method", "NEEDS_CARD", CARDS.secure],
      ["PROCESSING", "succeeded", "PAID", CARDS.slow],
      ["PROCESSING", "requires_payment_method", "NEEDS_CARD", CARDS.slow],
    ])("is not replayed: after %s and then %s, its key gets %s", async (first, end, last, card) => {
      expect(await shop.pay(id, { card })).toBe(first);
      expect(await shop.pay(id, { card })).toBe(first);
      expect(await shop.redisClient.keys("*:pay:*")).toEqual([]);
      await stripe.intents.finish(end);

      expect(await shop.pay(id, { card })).toBe(last);
      expect(stripe.intents.tries).toEqual([card]);
    });

    test("is not disturbed by a late retry of an earlier decline", async () => {
      await shop.pay(id, { card: CARDS.declined, key: "first" });
      await shop.pay(id, { card: CARDS.secure });
      expect(await shop.pay(id, { card: CARDS.declined, key: "first" })).toBe("NEEDS_CARD");
      expect(await shop.check(id)).toBe("NEEDS_ACTION");
    });
  });

  describe("canceling an order", () => {
    test.each([
      ["no card was tried", () => {}],
      ["3-D Secure is open", () => shop.pay(id, { card: CARDS.secure, key: "first" })],
      ["it is canceled already", () => shop.cancel(id)],
    ])("makes it unpayable when %s", async (_name, prepare) => {
      await prepare();
      expect(await shop.cancel(id)).toBe("CANCELED");
      expect(await shop.pay(id)).toBe("CANCELED");
      await stripe.intents.finish("succeeded");
      expect(await shop.books()).toEqual(UNPAID);
    });

    test("fails while its payment is processing, and books one that has succeeded", async () => {
      await shop.pay(id, { card: CARDS.slow });
      expect(await shop.cancel(id)).toBe("PROCESSING");
      await stripe.intents.finish("succeeded");
      expect(await shop.cancel(id)).toBe("PAID");
      expect(await shop.books()).toEqual(PAID_ONCE);
    });

    test.each([
      ["amount_too_small", /amount is too small/],
      ["parameter_invalid", /cannot take a payment/],
    ])("works after Stripe has refused its PaymentIntent with %s", async (code, message) => {
      const refuse = () => stripe.onNext("create", () => invalid(code, "Words for the merchant."));
      refuse();
      const pay = `mutation { pay(orderId: "${id}", card: "c", idempotencyKey: "k") { status } }`;
      const { errors } = await query(shop.url, pay, { authorization: "alice" });
      expect(errors).toMatchObject([
        { message: expect.stringMatching(message), extensions: { code: "ORDER_NOT_PAYABLE" } },
      ]);
      expect(JSON.stringify(errors)).not.toContain("merchant");
      expect(shop.logged()).toContain("merchant");

      refuse();
      expect(await shop.cancel(id)).toBe("CANCELED");
      expect(await shop.check(id)).toBe("CANCELED");
      expect(await shop.pay(id)).toBe("CANCELED");
    });

    test("is for its owner alone", async () => {
      expect(await shop.cancel(id, { user: "bob" })).toBe("NOT_FOUND");
      expect(await shop.cancel(id, { user: null })).toBe("UNAUTHENTICATED");
      expect(await shop.pay(id)).toBe("PAID");
    });
  });

  describe("the webhook", () => {
    let success;
    beforeEach(async () => {
      await shop.pay(id, { card: CARDS.secure });
      await stripe.intents.finish("succeeded");
      success = stripe.webhooks.events.at(-1);
    });

    test("books a payment whose customer has left", async () => {
      expect(await shop.sendWebhooks()).toEqual([200]);
      expect(await shop.books()).toEqual(PAID_ONCE);
    });

    test("books nothing for other events, or for a payment that is not the shop's", async () => {
      const foreign = {
        ...success,
        data: { object: { ...success.data.object, id: "pi_other", metadata: {} } },
      };
      for (const event of [...stripe.webhooks.events.slice(0, -1), foreign]) {
        expect(await deliver(shop.webhookUrl, event)).toBe(200);
      }
      expect(await shop.books()).toEqual(UNBOOKED);
    });

    test("books a payment whose order has lost its PaymentIntent", async () => {
      await shop.sql("UPDATE orders SET intent_id = NULL");
      expect(await shop.sendWebhooks()).toEqual([200]);
      expect(await shop.pay(id, { key: "again" })).toBe("PAID");
      expect(await shop.books()).toEqual(PAID_ONCE);
    });

    test.each([
      ["is gone", "DELETE FROM orders"],
      ["has another amount", "UPDATE orders SET cents = 5000"],
      ["has another PaymentIntent", "UPDATE orders SET intent_id = 'pi_other'"],
    ])("logs a charge whose order %s, and asks for the event again", async (_name, edit) => {
      await shop.sql(edit);
      expect(await deliver(shop.webhookUrl, success)).toBe(500);
      expect(shop.logged()).toBe(
        `Charged but not booked: ${success.data.object.id} for 500 cents does not fit order ${id}.`,
      );
      expect(await shop.books()).toEqual(UNBOOKED);
    });

    test("books a charge once its order is mended, and the client waits until then", async () => {
      await shop.sql("UPDATE orders SET cents = 5000");
      expect(await shop.check(id)).toBe("PROCESSING");
      await shop.sql("UPDATE orders SET cents = 500");
      expect(await deliver(shop.webhookUrl, success)).toBe(200);
      expect(await shop.books()).toEqual(PAID_ONCE);
    });

    test.each([
      ["no signature", async (url) => (await post(url, success)).status],
      ["another secret's signature", (url) => deliver(url, success, "whsec_other")],
      ["an old signature", (url) => deliver(url, success, undefined, Date.now() - 600_000)],
    ])("refuses an event with %s", async (_name, sendTo) => {
      expect(await sendTo(shop.webhookUrl)).toBe(400);
      expect(await shop.books()).toEqual(UNBOOKED);
    });
  });

  describe("a PaymentIntent with only an order_id", () => {
    const create = async (orderId) =>
      (await stripe.intents.create(500, { order_id: orderId })).body;

    test.each([
      ["an order of its own", () => "1042"],
      ["one of the shop's orders", () => id],
    ])("is ignored if another system made it for %s", async (_name, orderId) => {
      await stripe.intents.confirm(await create(orderId()), CARDS.good);
      expect(await shop.sendWebhooks()).toEqual([200]);
      expect(shop.logged()).toBe("");
      expect(await shop.books()).toEqual(UNBOOKED);
    });

    describe("that an order holds", () => {
      let intent;
      beforeEach(async () => {
        intent = await create(id);
        await shop.sql(`UPDATE orders SET intent_id = '${intent.id}'`);
      });

      test("is paid and booked by the resolver", async () => {
        expect(await shop.pay(id)).toBe("PAID");
        expect([...stripe.intents.all.keys()]).toEqual([intent.id]);
        expect(await shop.books()).toEqual(PAID_ONCE);
      });

      test("is booked by the webhook", async () => {
        await stripe.intents.confirm(intent, CARDS.good);
        expect(await shop.sendWebhooks()).toEqual([200]);
        expect(await shop.books()).toEqual(PAID_ONCE);
      });

      test("is logged if its charge does not fit", async () => {
        await stripe.intents.confirm(intent, CARDS.good);
        await shop.sql("UPDATE orders SET cents = 5000");
        expect(await shop.sendWebhooks()).toContain(500);
        expect(shop.logged()).toContain("Charged but not booked");
      });
    });

    test("that never reached its order's row is left unpaid, and the order gets another", async () => {
      const spare = await create(id);
      expect(await shop.pay(id)).toBe("PAID");
      expect(spare.status).toBe("requires_payment_method");
      expect(await shop.books()).toEqual(PAID_ONCE);
    });
  });

  test("a new PaymentIntent can also be booked by a server that reads only order_id", async () => {
    await shop.pay(id);
    const [{ metadata }] = stripe.intents.all.values();
    expect(metadata).toEqual({ wallet_order_id: id, order_id: id });
  });

  describe("keys", () => {
    test.each([null, "undefined"])("are required, and %s is none", async (key) => {
      expect(await shop.order({ key })).toBe("IDEMPOTENCY_KEY_INVALID");
      expect(await shop.pay(id, { key })).toBe("IDEMPOTENCY_KEY_INVALID");
      expect(await shop.transfer({ key })).toBe("IDEMPOTENCY_KEY_INVALID");
      expect(await shop.books()).toEqual(UNPAID);
    });

    test('in an argument are refused beside the header "undefined", which all carts would share', async () => {
      const source = 'mutation { createOrder(cents: 500, idempotencyKey: "cart") { id } }';
      expect(await shop.send(source, { key: "undefined" })).toBe("IDEMPOTENCY_KEY_INVALID");
    });

    test("may be as long as the guard allows", async () => {
      expect(await shop.pay(id, { key: "k".repeat(255) })).toBe("PAID");
    });

    test("of two users never meet", async () => {
      const bobs = await shop.order({ user: "bob" });
      expect(await shop.pay(id)).toBe("PAID");
      expect(await shop.pay(bobs, { user: "bob" })).toBe("PAID");
      expect(await shop.books()).toEqual({ charged: 1000, paidOrders: 2, credited: 1000 });
    });

    test("cannot be used for another amount, even after their window", async () => {
      expect(await shop.order({ cents: 900 })).toBe("IDEMPOTENCY_KEY_MISMATCH");
      await shop.letDaysPass();
      expect(await shop.order({ cents: 900 })).toBe("IDEMPOTENCY_KEY_MISMATCH");
    });

    test("cannot be used for another card", async () => {
      await shop.pay(id, { card: CARDS.declined });
      expect(await shop.pay(id, { card: CARDS.good })).toBe("IDEMPOTENCY_KEY_MISMATCH");
      expect(await shop.books()).toEqual(UNPAID);
    });
  });

  describe("callers", () => {
    test.each(["arguments", "allow"])(
      'who are signed out reach neither Stripe nor a row, with anonymous: "%s"',
      async (anonymous) => {
        const server = await shop.addServer({ anonymous });
        const nobody = { user: null };
        expect(await server.order(nobody)).toBe("UNAUTHENTICATED");
        expect(await server.pay(id, nobody)).toBe("UNAUTHENTICATED");
        expect(await server.check(id, nobody)).toBe("UNAUTHENTICATED");
        expect(await server.transfer(nobody)).toBe("UNAUTHENTICATED");
        expect(await server.send("{ wallet { balance } }", nobody)).toBe("UNAUTHENTICATED");
        expect(stripe.intents.all.size).toBe(0);
      },
    );

    test("who are signed out can send a message, and their double click counts once", async () => {
      const contact = (email) =>
        shop.send(`mutation { contact(email: "${email}", text: "Hello") }`, { user: null });
      expect(await contact("a@example.com")).toBe(true);
      expect(await contact("a@example.com")).toBe("COMPLETED");
      expect(await contact("b@example.com")).toBe(true);
      expect(await shop.sql("SELECT * FROM messages")).toHaveLength(2);
    });

    test("cannot pay or see another user's order", async () => {
      expect(await shop.pay(id, { user: "bob" })).toBe("NOT_FOUND");
      expect(await shop.check(id, { user: "bob" })).toBe("NOT_FOUND");
      expect(await shop.check(id)).toBe("NEEDS_CARD");
      expect(stripe.intents.all.size).toBe(0);
    });

    test("are asked for another card if Stripe does not know theirs", async () => {
      expect(await shop.pay(id, { card: "pm_unknown" })).toBe("NEEDS_CARD");
      expect(shop.logged()).toContain("pm_unknown");
    });

    const reasonFor = async (card) =>
      (
        await shop.send(`mutation { pay(orderId: "${id}", card: "${card}") { reason } }`, {
          key: "k",
        })
      ).reason;

    test("are told of a decline without Stripe's request id", async () => {
      expect(await reasonFor(CARDS.declined)).toBe("Your card was declined.");
    });

    test("do not see the text of a 402 that is no card error, which goes to the log", async () => {
      stripe.onNext("confirm", () => invalid("", "Check your account.", 402));
      expect(await reasonFor(CARDS.good)).toMatch(/^We could not confirm the payment/);
      expect(shop.logged()).toMatch(/\[req_\w+\] Check your account/);
    });

    test("do not see Stripe's errors, which go to the log", async () => {
      const { url } = await shop.addServer({ secretKey: "sk_test_revoked" });
      const pay = `mutation { pay(orderId: "${id}", card: "c", idempotencyKey: "k") { status } }`;
      const answer = await query(url, pay, { authorization: "alice" });
      expect(answer.errors[0].extensions).toEqual({ code: "OUTCOME_UNKNOWN" });
      expect(JSON.stringify(answer)).not.toContain("API key");
      expect(shop.logged()).toContain("API key");
    });
  });

  describe("amounts", () => {
    test.each([-1, 49, 100_000_000])("such as %d make no order", async (cents) => {
      expect(await shop.order({ cents, key: "other" })).toBe("BAD_USER_INPUT");
    });

    test("that were edited after the first try reach no card, and can be canceled", async () => {
      await shop.pay(id, { card: CARDS.declined, key: "first" });
      await shop.sql("UPDATE orders SET cents = 5000");
      expect(await shop.pay(id)).toBe("ORDER_CHANGED");
      expect(await shop.cancel(id)).toBe("CANCELED");
      expect(await shop.books()).toEqual(UNPAID);
    });

    test("add up for a returning customer", async () => {
      await shop.pay(id);
      await shop.pay(await shop.order({ cents: 700, key: "next cart" }), { key: "next" });
      expect(await shop.books()).toEqual({ charged: 1200, paidOrders: 2, credited: 1200 });
    });

    test("can take a wallet past the largest int", async () => {
      await shop.sql("INSERT INTO wallets VALUES ('alice', 2147483647)");
      expect(await shop.pay(await shop.order({ cents: 99_999_999, key: "big" }))).toBe("PAID");
      expect(await shop.send("{ wallet { balance } }")).toEqual({ balance: "2247483646" });
    });
  });
});
