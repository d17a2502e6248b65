// What the clients of examples/payments send again, against a server that answers from a script.
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { gql } from "@apollo/client";
import { cacheExchange } from "@urql/core";
import { DebounceError } from "graphql-debounce-directive";
import * as apollo from "../../examples/payments/client/apollo.js";
import { PAY } from "../../examples/payments/client/checkout.js";
import { RETRY } from "../../examples/payments/client/retry.js";
import * as urql from "../../examples/payments/client/urql.js";
import { afterTest } from "../support/cleanup.js";
import { deferred, times } from "../support/wait.js";

const ORDER = { orderId: "1", card: "visa" };
const PAID = { __typename: "PayResult", status: "PAID", reason: null, clientSecret: null };
const DECLINED = { ...PAID, status: "NEEDS_CARD", reason: "no" };
const JSON_TYPE = { "content-type": "application/json" };

const answer = (body) => (response) => response.writeHead(200, JSON_TYPE).end(JSON.stringify(body));
const errors = (...list) => answer({ data: { pay: null }, errors: list });
const page = (status) => (response) =>
  response.writeHead(status, { "content-type": "text/html" }).end("<h1>Proxy</h1>");
const GRAPHQL_TYPE = { "content-type": "application/graphql-response+json" };
const withStatus =
  (status, type, body = '{"errors":[{"message":"No."}]}') =>
  (response) =>
    response.writeHead(status, type).end(body);
const IN_PROGRESS = new DebounceError("DUPLICATE_OPERATION", { reason: "IN_PROGRESS" });
const COMPLETED = new DebounceError("DUPLICATE_OPERATION", {
  reason: "COMPLETED",
  retryAfterMs: 1,
});

const RETRIED = Object.entries({
  "a dropped connection": (response) => response.destroy(),
  "half a response": (response) =>
    response.writeHead(200, JSON_TYPE).write('{"data":', () => response.destroy()),
  "a proxy's 408": page(408),
  "a proxy's 429": page(429),
  "a proxy's 502": page(502),
  "a 429 as a GraphQL response": withStatus(429, GRAPHQL_TYPE),
  "a 503 as a GraphQL response": withStatus(503, GRAPHQL_TYPE),
  "a 500 as JSON": withStatus(500, JSON_TYPE),
  IN_PROGRESS: errors(IN_PROGRESS),
  OUTCOME_UNKNOWN: errors({ message: "Unknown.", extensions: { code: "OUTCOME_UNKNOWN" } }),
  DEBOUNCE_UNAVAILABLE: errors(new DebounceError("DEBOUNCE_UNAVAILABLE")),
});
const FINAL = Object.entries({
  COMPLETED: errors(COMPLETED),
  IDEMPOTENCY_KEY_MISMATCH: errors(new DebounceError("IDEMPOTENCY_KEY_MISMATCH")),
  IDEMPOTENCY_KEY_INVALID: errors(new DebounceError("IDEMPOTENCY_KEY_INVALID")),
  DEBOUNCE_INPUT_TOO_DEEP: errors(new DebounceError("DEBOUNCE_INPUT_TOO_DEEP")),
  DEBOUNCE_NO_USER: errors(new DebounceError("DEBOUNCE_NO_USER")),
  "a resolver's error": errors({ message: "Out of order." }),
  "an error whose extensions are null": errors({ message: "Out of order.", extensions: null }),
  "IN_PROGRESS beside another error": errors(IN_PROGRESS, { message: "Out of order." }),
  "a proxy's 403": page(403),
  "a 400 as JSON": withStatus(400, JSON_TYPE),
  "a 401 as a GraphQL response": withStatus(401, GRAPHQL_TYPE),
  "a 413 that only claims to be one": withStatus(413, GRAPHQL_TYPE, "Too large"),
});

/** Gives these answers in turn, and then PAID. `keys` has the key of each request. */
async function serve(...script) {
  const keys = [];
  const server = createServer(async (request, response) => {
    const { variables } = await json(request);
    keys.push(request.headers["idempotency-key"] ?? variables?.idempotencyKey);
    (script.shift() ?? answer({ data: { pay: PAID } }))(response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}/`, keys };
}

beforeAll(() => void Object.assign(RETRY, { firstDelayMs: 1, maxDelayMs: 2 }));

const apolloAt = (url) => apollo.createClient(url, "alice");
const urqlAt = (url) => urql.createClient(url, "alice", cacheExchange);
const payAt = async (shop) => (await shop.mutate(PAY, ORDER, "k")).pay;
const KEYLESS = gql("mutation { pay { __typename } }");

describe.each([
  {
    name: "Apollo Client",
    pay: (url) => payAt(apollo.shopOf(apolloAt(url))),
    sendKeyless: (url) => apolloAt(url).mutate({ mutation: KEYLESS, errorPolicy: "all" }),
  },
  {
    name: "urql",
    pay: (url) => payAt(urql.shopOf(urqlAt(url))),
    sendKeyless: (url) => urqlAt(url).mutation(KEYLESS, {}),
  },
])("$name", ({ pay, sendKeyless }) => {
  test.each(RETRIED)("retries with the same key after %s", async (_name, fault) => {
    const { url, keys } = await serve(fault, fault);
    expect(await pay(url)).toEqual(PAID);
    expect(keys).toEqual(["k", "k", "k"]);
  });

  test.each([
    ["no answer", () => {}],
    ["half an answer", (response) => response.writeHead(200, JSON_TYPE).write('{"data":')],
  ])("retries with the same key when a silent connection has given %s", async (_name, fault) => {
    const reached = deferred();
    const timers = jest.spyOn(globalThis, "setTimeout");
    afterTest(() => timers.mockRestore());
    const { url, keys } = await serve((response) => reached.resolve(fault(response)));
    const payment = pay(url);
    await reached.promise;
    const [timeOut] = timers.mock.calls.find(([, ms]) => ms === RETRY.timeoutMs);
    timeOut();

    expect(await payment).toEqual(PAID);
    expect(keys).toEqual(["k", "k"]);
  });

  test.each(FINAL)("does not retry after %s", async (_name, refusal) => {
    const { url, keys } = await serve(refusal);
    await expect(pay(url)).rejects.toThrow();
    expect(keys).toEqual(["k"]);
  });

  test("does not retry after a decline", async () => {
    const { url, keys } = await serve(answer({ data: { pay: DECLINED } }));
    expect(await pay(url)).toEqual(DECLINED);
    expect(keys).toEqual(["k"]);
  });

  test.each(RETRIED)("does not retry a mutation with no key after %s", async (_name, fault) => {
    const { url, keys } = await serve(fault);
    expect((await sendKeyless(url)).error).toBeDefined();
    expect(keys).toEqual([undefined]);
  });

  test("gives the last refusal when its attempts are used up", async () => {
    const { url, keys } = await serve(...times(RETRY.attempts, () => errors(IN_PROGRESS)));
    await expect(pay(url)).rejects.toThrow(IN_PROGRESS.message);
    expect(keys).toHaveLength(RETRY.attempts);
  });
});

test("Apollo Client retries with a key in an argument too", async () => {
  const { url, keys } = await serve(errors(IN_PROGRESS));
  const variables = { ...ORDER, idempotencyKey: "k" };
  const { data } = await apolloAt(url).mutate({ mutation: PAY, variables });
  expect(data.pay).toEqual(PAID);
  expect(keys).toEqual(["k", "k"]);
});

test("Apollo Client sends no retry of a call whose signal is aborted", async () => {
  const user = new AbortController();
  const { url, keys } = await serve((response) => {
    user.abort();
    page(502)(response);
  });
  const variables = { ...ORDER, idempotencyKey: "k" };
  const context = { fetchOptions: { signal: user.signal } };
  await expect(apolloAt(url).mutate({ mutation: PAY, variables, context })).rejects.toThrow();
  expect(keys).toEqual(["k"]);
});

test.each(["all", "ignore"])(
  "the shop throws a refusal though Apollo Client's errorPolicy is %s",
  async (errorPolicy) => {
    const { url } = await serve(errors(COMPLETED), errors({ message: "Out of order." }));
    const client = apolloAt(url);
    client.defaultOptions = { mutate: { errorPolicy }, query: { errorPolicy } };
    const shop = apollo.shopOf(client);
    await expect(payAt(shop)).rejects.toThrow(COMPLETED.message);
    await expect(shop.query(gql("{ pay { status } }"), {})).rejects.toThrow("Out of order.");
  },
);
