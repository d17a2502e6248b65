// What docs/guide.md and docs/production.md say of the files in examples/guide.
import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { mutateWithRetries } from "../../examples/guide/client.js";
import { outcome } from "../support/app.js";
import { bearer, launchGuide, startGuide } from "../support/guide.js";
import { post, query } from "../support/http.js";
import { clientOf, describeWithRedis, redisForTest } from "../support/stores.js";

const send = async ({ url }, field, headers = bearer("alice")) =>
  outcome(await query(url, `mutation { ${field} }`, headers));
const BOOK = 'submitOrder(item: "book") { id }';

test("the guide's test passes", async () => {
  const run = launchGuide("order.test.ts");
  const [code] = await run.exited;
  expect(run.output()).toMatch(/pass 1\b/);
  expect(code).toBe(0);
});

test("with no REDIS_URL the server does not start", async () => {
  const server = launchGuide("server.ts");
  expect(await server.exited).toEqual([1, null]);
  expect(server.output()).toContain("Set REDIS_URL");
});

describeWithRedis("the guide's server", () => {
  let redis;
  beforeEach(async () => (redis = await redisForTest()));

  test("tells JWT users and items apart, and refuses guests", async () => {
    const server = await startGuide("server.ts", redis);
    const twice = (first, second) => Promise.all([send(server, first), send(server, second)]);
    expect(await twice(BOOK, BOOK)).toEqual([{ id: "1" }, { id: "1" }]);
    expect(await send(server, BOOK, bearer("bob"))).toEqual({ id: "2" });
    expect(await send(server, BOOK.replace("book", "pen"))).toEqual({ id: "3" });
    expect(await send(server, BOOK, {})).toBe("DEBOUNCE_NO_USER");
    expect(server.output()).not.toContain("Warning");
  });

  test("keeps one user's organizations apart", async () => {
    const server = await startGuide("server.ts", redis);
    const orderIn = (org_id) => send(server, BOOK, bearer({ sub: "alice", org_id }));
    const orders = await Promise.all(["acme", "globex", undefined, "acme"].map(orderIn));
    expect(new Set(orders.map(({ id }) => id)).size).toBe(3);
    expect(orders[3]).toEqual(orders[0]);
  });

  test("makes one refund for two admins", async () => {
    const server = await startGuide("server.ts", redis);
    await send(server, BOOK);
    const refundAs = (admin) => send(server, "refundOrder(id: 1)", bearer(admin));
    const answers = await Promise.all(["ann", "bob"].map(refundAs));
    expect(answers.filter((it) => it === true)).toHaveLength(1);
    const { errors } = await query(server.url, "mutation { refundOrder(id: 1) }", bearer("bob"));
    expect(errors[0].message).toBe("This order is not paid.");
  });

  test.each(["server.ts", "production.ts"])("in %s answers 401 to a bad token", async (file) => {
    const { url } = await startGuide(file, redis);
    const statusFor = async (headers) => (await post(url, `mutation { ${BOOK} }`, headers)).status;
    expect(await statusFor(bearer("alice", { expiresIn: -1 }))).toBe(401);
    expect(await statusFor({ authorization: "Bearer nonsense" })).toBe(401);
    expect(await statusFor({ authorization: `${bearer("alice").authorization}x` })).toBe(401);
    expect(await query(url, "{ orders { id } }")).toEqual({ data: { orders: [] } });
  });

  test("books a purchase once, though the client retries after an outage and a lost response", async () => {
    const { url } = await startGuide("server.ts", redis);
    const admin = clientOf(redis);
    let requests = 0;
    async function unreliable(...request) {
      await admin.config("SET", "min-replicas-to-write", ++requests === 1 ? 1 : 0);
      const response = await fetch(...request);
      const { data } = await response.clone().json();
      if (data.buyCredit && !unreliable.hasLost) throw (unreliable.hasLost = new Error("lost"));
      return response;
    }
    const link = new HttpLink({ uri: url, headers: bearer("alice"), fetch: unreliable });
    const client = new ApolloClient({ link, cache: new InMemoryCache() });
    const mutation = gql(
      "mutation ($cents: Int!, $key: String!) { buyCredit(cents: $cents, idempotencyKey: $key) }",
    );
    const buy = async (cents, key) =>
      (await mutateWithRetries(client, { mutation, variables: { cents, key } })).data.buyCredit;

    expect(await buy(500, "first")).toBe(500);
    expect(requests).toBeGreaterThanOrEqual(3);
    expect(await buy(500, "second")).toBe(1000);
    const before = requests;
    await expect(buy(700, "second")).rejects.toThrow("already used with other arguments");
    expect(requests).toBe(before + 1);
  });

  test("for production logs an outage as a warning and an alert", async () => {
    const server = await startGuide("production.ts", redis);
    await clientOf(redis).config("SET", "min-replicas-to-write", 1);
    expect(await send(server, BOOK)).toBe("DEBOUNCE_UNAVAILABLE");
    await server.prints(/code: 'DEBOUNCE_W_STORE_FAILED'[^]*alert: 'storeError'/);
    expect(server.output()).not.toContain("DebounceWarning");
  });

  test("for production shares its orders with the next server, and stops on SIGTERM", async () => {
    const servers = await Promise.all([1, 2].map(() => startGuide("production.ts", redis)));
    const buy = (server, key) => send(server, `buyCredit(cents: 5, idempotencyKey: "${key}")`);
    await buy(servers[0], "first");
    expect(await buy(servers[0], "second")).toBe(10);
    servers[0].child.kill("SIGTERM");
    await servers[0].exited;
    expect(servers[0].output()).not.toContain("unfinished");
    expect(await buy(servers[1], "second")).toBe(10);
  });
});
