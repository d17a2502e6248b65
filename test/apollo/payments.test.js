import { Client, cacheExchange, fetchExchange, mapExchange } from "@urql/core";
import { offlineExchange } from "@urql/exchange-graphcache";
import { introspectionFromSchema } from "graphql";
import * as apollo from "../../examples/payments/apollo-client.js";
import { RETRY } from "../../examples/payments/retry.js";
import * as urql from "../../examples/payments/urql-client.js";
import { outcome } from "../support/app.js";
import { afterTest, warnings } from "../support/cleanup.js";
import { query } from "../support/http.js";
import { describeWithRedis } from "../support/stores.js";
import { deferred } from "../support/wait.js";
import { useShop } from "./shop.js";

const ORDER = { cents: 500, card: "visa" };
const RECEIPT = { __typename: "Receipt", id: "1", cents: 500 };
const NOTHING = { charges: 0, receipts: 0, credited: 0 };
const ONE_PAYMENT = { charges: 1, receipts: 1, credited: 500 };
const TWO_PAYMENTS = { charges: 2, receipts: 2, credited: 1000 };
const PAY = 'mutation { pay(cents: 500, card: "visa") { ... on Receipt { id } } }';

const withApollo = ({ url }, { user = "alice", key } = {}) =>
  apollo.openCheckout(apollo.createClient(url, user), key);
const withUrql = ({ url }) => urql.openCheckout(urql.createClient(url, "alice", cacheExchange));
const codeOf = (payment) => payment.catch(({ errors }) => errors[0].extensions.code);

// Quick retries, and enough of them to outlast an outage on a busy machine.
beforeAll(() => void Object.assign(RETRY, { attempts: 500, firstDelayMs: 20, maxDelayMs: 50 }));

describeWithRedis("the payments example", () => {
  const openShop = useShop();
  let shop;
  beforeEach(async () => void (shop = await openShop()));

  describe.each([
    ["Apollo Client", withApollo],
    ["urql", withUrql],
  ])("with %s, charges once and gives one receipt", (_name, checkoutOf) => {
    test("after a double click", async () => {
      const pay = checkoutOf(shop);
      const openBank = shop.holdBank();
      const clicks = Promise.all([pay(ORDER), pay(ORDER)]);
      await Promise.all([shop.requests.reaches(2), shop.bankCalls.reaches(1)]);
      openBank();

      expect(await clicks).toEqual([RECEIPT, RECEIPT]);
      expect(shop.eventTypes().sort()).toEqual(["acquired", "released", "replayed"]);
      expect(await shop.books()).toEqual(ONE_PAYMENT);
      expect(warnings).toEqual([]);
    });

    test("after a lost response", async () => {
      void shop.network.loseReplyTo(/mutation/);

      expect(await checkoutOf(shop)(ORDER)).toEqual(RECEIPT);
      expect(shop.eventTypes()).toEqual(["acquired", "released", "replayed"]);
      expect(await shop.books()).toEqual(ONE_PAYMENT);
      expect(warnings).toEqual([]);
    });

    test("when Redis is down at the click", async () => {
      await shop.redis.kill();
      const payment = checkoutOf(shop)(ORDER);
      await shop.event("storeError");
      expect(await shop.books()).toEqual(NOTHING);
      await shop.redis.start();

      expect(await payment).toEqual(RECEIPT);
      expect(await shop.books()).toEqual(ONE_PAYMENT);
    });

    test("when Redis loses its data before a retry", async () => {
      const pay = checkoutOf(shop);
      expect(await pay(ORDER)).toEqual(RECEIPT);
      await shop.redisClient.flushall();

      expect(await pay(ORDER)).toEqual(RECEIPT);
      const secondRun = shop.eventTypes().slice(2);
      expect(secondRun).toEqual(["acquired", "replayed", "released"]);
      expect(await shop.books()).toEqual(ONE_PAYMENT);
      expect(warnings).toEqual([]);
    });
  });

  test("charges once when Redis loses the lock between clicks that reach two servers", async () => {
    const otherServer = await shop.addServer();
    const openBank = shop.holdBank();
    const first = withApollo(shop, { key: "k" })(ORDER);
    await shop.bankCalls.reaches(1);
    await shop.redisClient.flushall();
    const second = withApollo(otherServer, { key: "k" })(ORDER);
    const refusedByProvider = await shop.event("released");
    expect(refusedByProvider.outcome).toBe("failure");
    openBank();

    expect(await Promise.all([first, second])).toEqual([RECEIPT, RECEIPT]);
    expect(await shop.books()).toEqual(ONE_PAYMENT);
  });

  test("records on the next click a charge whose transaction never committed", async () => {
    const pay = withApollo(shop, { key: "k" });
    shop.db.beforeCommit = jest.fn().mockImplementationOnce(() => {
      throw new Error("The connection broke.");
    });
    expect(await codeOf(pay(ORDER))).toBe("INTERNAL_SERVER_ERROR");
    expect(await shop.books()).toEqual({ ...NOTHING, charges: 1 });
    expect(shop.charges[0].metadata).toEqual({ user: "alice", key: "k" });
    expect(await codeOf(pay({ ...ORDER, card: "amex" }))).toBe("IDEMPOTENCY_KEY_MISMATCH");

    expect(await pay(ORDER)).toMatchObject({ __typename: "Receipt", cents: 500 });
    expect(await shop.books()).toEqual(ONE_PAYMENT);
  });

  test("keeps no record of a decline, whose key the provider has used up", async () => {
    const pay = withApollo(shop);
    const expired = { ...ORDER, card: "expired" };
    const declined = { __typename: "Declined", reason: "The card was declined." };
    expect(await pay(expired)).toEqual(declined);
    expect(await shop.redisClient.keys("*")).toEqual([]);

    expect(await pay(expired)).toEqual(declined);
    expect(await codeOf(pay(ORDER))).toBe("IDEMPOTENCY_KEY_MISMATCH");
    expect(shop.bankCalls.entries).toEqual(["expired"]);
    expect(await shop.books()).toEqual(NOTHING);

    expect(await withApollo(shop)(ORDER)).toEqual(RECEIPT);
    expect(await shop.books()).toEqual(ONE_PAYMENT);
    expect(warnings).toEqual([]);
  });

  test("does not take another error of the provider for a decline", async () => {
    expect(await codeOf(withApollo(shop)({ ...ORDER, cents: -1 }))).toBe("INTERNAL_SERVER_ERROR");
    expect(await shop.books()).toEqual(NOTHING);
  });

  test("credits nothing for a charge that has not succeeded yet", async () => {
    await expect(withApollo(shop)({ ...ORDER, card: "slow" })).rejects.toThrow("processing");
    expect(await shop.books()).toEqual({ ...NOTHING, charges: 1 });
  });

  test("finds a receipt by its key, for its own user only", async () => {
    const find = async (key, headers) =>
      outcome(await query(shop.url, `{ receipt(idempotencyKey: "${key}") { id cents } }`, headers));
    await withApollo(shop, { key: "k" })(ORDER);

    expect(await find("k", { authorization: "alice" })).toEqual({ id: "1", cents: 500 });
    expect(await find("other", { authorization: "alice" })).toBeNull();
    expect(await find("k", { authorization: "bob" })).toBeNull();
    expect(await find("k")).toBeNull();
  });

  test("refuses another amount under a used key, with or without Redis's record", async () => {
    const pay = withApollo(shop);
    await pay(ORDER);
    expect(await codeOf(pay({ ...ORDER, cents: 900 }))).toBe("IDEMPOTENCY_KEY_MISMATCH");
    await shop.redisClient.flushall();
    expect(await codeOf(pay({ ...ORDER, cents: 900 }))).toBe("IDEMPOTENCY_KEY_MISMATCH");
    expect(await shop.books()).toEqual(ONE_PAYMENT);
  });

  test("credits nothing twice after the window, while the provider remembers the key", async () => {
    const pay = withApollo(shop);
    await pay(ORDER);
    await shop.redisClient.flushall();
    await shop.query("UPDATE debounce_records SET expires = 'epoch'");

    await expect(pay(ORDER)).rejects.toThrow("payments_charge_id_key");
    expect(await shop.books()).toEqual(ONE_PAYMENT);
  });

  test.each([
    ["one key", { user: "alice", key: "k" }, { user: "bob", key: "k" }],
    ["ids and keys that join alike", { user: "a", key: "b:c" }, { user: "a:b", key: "c" }],
  ])("charges each of two users with %s", async (_name, one, other) => {
    expect(await withApollo(shop, one)(ORDER)).toEqual(RECEIPT);
    expect(await withApollo(shop, other)(ORDER)).toEqual({ ...RECEIPT, id: "2" });
    expect(await shop.books()).toEqual(TWO_PAYMENTS);
  });

  test("refuses a call with no key, and one with no user", async () => {
    const answerTo = async (headers) => outcome(await query(shop.url, PAY, headers));
    expect(await answerTo({ authorization: "alice" })).toBe("IDEMPOTENCY_KEY_INVALID");
    expect(await answerTo({ "idempotency-key": "k" })).toBe("DEBOUNCE_NO_USER");
    expect(await shop.books()).toEqual(NOTHING);
  });

  test("finishes a payment whose client has hung up before it closes the database", async () => {
    const openBank = shop.holdBank();
    const payment = query(shop.url, PAY, { authorization: "alice", "idempotency-key": "k" });
    await shop.bankCalls.reaches(1);
    shop.network.dropConnections();
    await expect(payment).rejects.toThrow("fetch failed");

    const stopped = shop.server.stop();
    await expect(query(shop.url, "{ __typename }")).rejects.toThrow();
    openBank();
    await stopped;
    expect(await shop.books()).toEqual(ONE_PAYMENT);
    expect(shop.db.isClosed).toBe(true);
  });

  describe("when urql's offline queue sends a payment again after a reload", () => {
    /** Opens the page over what earlier pages saved. `answer` is the first that the server gives it. */
    function loadPage(disk, headers) {
      const [ready, queued, answer] = [deferred(), deferred(), deferred()];
      const cache = offlineExchange({
        storage: {
          readData: async () => ({}),
          writeData: async () => {},
          readMetadata: async () => JSON.parse(disk.queue ?? "[]"),
          writeMetadata(queue) {
            disk.queue = JSON.stringify(queue);
            if (queue.length > 0) queued.resolve();
          },
          onOnline: ready.resolve,
        },
        schema: introspectionFromSchema(shop.server.schema),
        // Only mutations with an optimistic result are queued.
        optimistic: { pay: () => ({ ...RECEIPT, id: "pending" }) },
        // The default looks for a browser's wording.
        isOfflineError: (error) => Boolean(error?.networkError),
      });
      const client = new Client({
        url: shop.url,
        fetchOptions: { headers: { authorization: "alice", ...headers } },
        exchanges: [cache, mapExchange({ onResult: answer.resolve }), fetchExchange],
      });
      return { client, ready: ready.promise, queued: queued.promise, answer: answer.promise };
    }

    /** The first page's payment is charged, but its response is lost. */
    async function payAndReload({ variables, context, headersOfPage = () => ({}) }) {
      const disk = {};
      const { client, ready, queued } = loadPage(disk, headersOfPage());
      await ready;
      void shop.network.loseReplyTo(/mutation/);
      const payment = client.mutation(urql.PAY, { ...ORDER, ...variables }, context);
      afterTest(payment.subscribe(() => {}).unsubscribe);
      await queued;
      expect(await shop.books()).toEqual(ONE_PAYMENT);

      const { data, error } = await loadPage(disk, headersOfPage()).answer;
      return error ? error.graphQLErrors[0].extensions.code : data.pay;
    }

    test("a key in an argument gets the first receipt", async () => {
      expect(await payAndReload({ variables: { idempotencyKey: "k" } })).toEqual(RECEIPT);
      expect(await shop.books()).toEqual(ONE_PAYMENT);
    });

    test("a key in the mutation's header is forgotten", async () => {
      const headers = { authorization: "alice", "Idempotency-Key": "k" };
      const context = { fetchOptions: { headers } };
      expect(await payAndReload({ context })).toBe("IDEMPOTENCY_KEY_INVALID");
      expect(await shop.books()).toEqual(ONE_PAYMENT);
    });

    test("a key in a header that each page makes anew charges twice", async () => {
      const headersOfPage = () => ({ "Idempotency-Key": crypto.randomUUID() });
      expect(await payAndReload({ headersOfPage })).toEqual({ ...RECEIPT, id: "2" });
      expect(await shop.books()).toEqual(TWO_PAYMENTS);
    });
  });
});
