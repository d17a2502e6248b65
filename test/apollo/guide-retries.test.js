// What the guide's client sends again, against a server that answers from a script.
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { gql } from "@apollo/client";
import { DebounceError } from "graphql-debounce-directive";
import { createClient, mutateWithRetries } from "../../examples/guide/client.js";
import { afterTest } from "../support/cleanup.js";
import { times } from "../support/wait.js";

const mutation = gql("mutation ($key: String!) { buyCredit(cents: 5, idempotencyKey: $key) }");
const BOUGHT = { data: { buyCredit: 5 } };
const GRAPHQL = "application/graphql-response+json";
const ERRORS = '{"errors":[{"message":"No."}]}';
const FORMS = [
  [GRAPHQL, ERRORS],
  [GRAPHQL, "No."],
  ["application/json", ERRORS],
  ["text/html", "<h1>No.</h1>"],
];
const inEachForm = (statuses) => statuses.flatMap((status) => FORMS.map((it) => [status, ...it]));

const answer = (status, type, body) => (response) =>
  response.writeHead(status, { "content-type": type }).end(body);
const refusal = (...why) =>
  answer(200, GRAPHQL, JSON.stringify({ data: null, errors: [new DebounceError(...why)] }));
const IN_PROGRESS = refusal("DUPLICATE_OPERATION", { reason: "IN_PROGRESS" });

/** Gives these answers in turn, and then BOUGHT. `keys` has the key of each request. */
async function serve(...script) {
  const keys = [];
  const server = createServer(async (request, response) => {
    keys.push((await json(request)).variables.key);
    (script.shift() ?? answer(200, GRAPHQL, JSON.stringify(BOUGHT)))(response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  const client = createClient(`http://127.0.0.1:${server.address().port}/`, "token");
  const buy = (signal) =>
    mutateWithRetries(client, {
      mutation,
      variables: { key: "k" },
      context: { fetchOptions: { signal } },
    });
  return { client, buy, keys };
}

// The client's pauses take no time here, and a test can act during one.
let duringPause;
beforeEach(() => {
  duringPause = () => {};
  const realTimeout = setTimeout;
  const timers = jest.spyOn(globalThis, "setTimeout").mockImplementation((run, ms, ...rest) => {
    if (![500, 1000, 1500, 2000].includes(ms) || run.name) return realTimeout(run, ms, ...rest);
    duringPause();
    return realTimeout(run);
  });
  afterTest(() => timers.mockRestore());
});

test.each(inEachForm([408, 429, 500, 503, 504]))("retries a %i as %s: %s", async (...fault) => {
  const { buy, keys } = await serve(answer(...fault));
  expect(await buy()).toEqual(BOUGHT);
  expect(keys).toEqual(["k", "k"]);
});

test.each(inEachForm([400, 401, 403, 413]))("gives up at a %i as %s: %s", async (...fault) => {
  const { buy, keys } = await serve(answer(...fault));
  await expect(buy()).rejects.toThrow();
  expect(keys).toEqual(["k"]);
});

test("passes on the message of a 401", async () => {
  const { buy } = await serve(answer(401, GRAPHQL, ERRORS));
  await expect(buy()).rejects.toThrow("No.");
});

test("gives up after five tries", async () => {
  const { buy, keys } = await serve(...times(5, () => IN_PROGRESS));
  await expect(buy()).rejects.toThrow("Please do not repeat");
  expect(keys).toHaveLength(5);
});

test.each(["all", "ignore"])("retries though the client's errorPolicy is %s", async (policy) => {
  const { client, buy } = await serve((response) => response.destroy(), IN_PROGRESS);
  client.defaultOptions = { mutate: { errorPolicy: policy } };
  expect(await buy()).toEqual(BOUGHT);
});

describe("a purchase that the user aborts", () => {
  test("before it begins is never sent", async () => {
    const { buy, keys } = await serve();
    await expect(buy(AbortSignal.abort())).rejects.toThrow("aborted");
    expect(keys).toEqual([]);
  });

  test("on its way is not sent again", async () => {
    const user = new AbortController();
    const { buy, keys } = await serve(() => user.abort());
    await expect(buy(user.signal)).rejects.toThrow("aborted");
    expect(keys).toEqual(["k"]);
  });

  test("between two tries is not sent again", async () => {
    const user = new AbortController();
    duringPause = () => user.abort();
    const { buy, keys } = await serve(IN_PROGRESS);
    await expect(buy(user.signal)).rejects.toThrow("aborted");
    expect(keys).toEqual(["k"]);
  });
});
