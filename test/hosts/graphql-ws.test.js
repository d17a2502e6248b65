import { createClient } from "graphql-ws";
import WebSocket from "ws";
import { outcome } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { serve, serveForAll, signIn } from "./launch.js";

const PAY =
  "mutation ($key: String, $isSlow: Boolean) { pay(idempotencyKey: $key, isSlow: $isSlow) }";

/** One connection, for all the calls that are made through it. */
function connect({ url }, user, headers, connectionParams = { authorization: user }) {
  const client = createClient({
    url: url.replace("http", "ws"),
    connectionParams,
    lazy: false,
    onNonLazyError: () => {},
    webSocketImpl: class extends WebSocket {
      constructor(address, protocol) {
        super(address, protocol, { headers });
      }
    },
  });
  afterTest(() => client.dispose());
  return {
    client,
    async pay(variables) {
      for await (const response of client.iterate({ query: PAY, variables })) {
        return outcome(response);
      }
    },
  };
}

test("a key in an argument tells the payments of one connection from their retries", async () => {
  const host = await serve("graphql-ws");
  const { pay } = connect(host, "alice");

  expect(await pay({ key: "first" })).toBe("receipt 1");
  expect(await pay({ key: "second" })).toBe("receipt 2");
  expect(await pay({ key: "first" })).toBe("receipt 1");
  expect(await connect(host, "bob").pay({ key: "first" })).toBe("receipt 3");
});

test("a payment whose connection is cut is charged once when the client sends it again", async () => {
  const host = await serve("graphql-ws");
  const { client, pay } = connect(host, "alice");
  const payment = pay({ key: "first", isSlow: true });
  await host.prints(/paused receipt 1/);

  const reconnected = new Promise((resolve) => client.on("connected", resolve));
  client.terminate();
  await reconnected;
  host.resume();

  expect(await payment).toBe("receipt 1");
  expect(await pay({ key: "second" })).toBe("receipt 2");
});

test("a key in the connection's header makes all its payments one, whatever their arguments say", async () => {
  const { pay } = connect(await serve("graphql-ws"), "alice", { "Idempotency-Key": "shared" });

  expect(await pay({})).toBe("receipt 1");
  expect(await pay({})).toBe("receipt 1");
  expect(await pay({ key: "second" })).toBe("IDEMPOTENCY_KEY_MISMATCH");
});

describe.each([
  ["Express", {}],
  ["Fastify", { ON_FASTIFY: "1" }],
])("NestJS on %s", (_name, env) => {
  const host = serveForAll("nest", env);

  /** Opens a connection, and gives a function that answers with all outcomes of an operation. */
  function open(headers, connectionParams = {}) {
    const { client } = connect(host, undefined, headers, connectionParams);
    return async (query) => {
      const all = [];
      for await (const response of client.iterate({ query })) all.push(outcome(response));
      return all;
    };
  }

  test("a subscription gets all its events", async () => {
    const send = open({ authorization: await signIn(host, "alice") });
    expect(await send("subscription { orderState }")).toEqual(["packed", "sent"]);
  });

  test("a payment's key is its argument, and not the connection's header", async () => {
    const send = open({ authorization: await signIn(host, "bob"), "Idempotency-Key": "shared" });
    const pay = (key) => send(`mutation { pay(cents: 500, idempotencyKey: "${key}") }`);
    expect(await pay("first")).toEqual(["receipt 1 for bob"]);
    expect(await pay("second")).toEqual(["receipt 2 for bob"]);
    expect(await pay("first")).toEqual(["receipt 1 for bob"]);
    expect(host.output()).not.toContain("DebounceWarning");
  });

  test("the users that onConnect finds are told apart", async () => {
    async function reorder(user) {
      const authToken = (await signIn(host, user)).replace("Bearer ", "");
      return open({}, { authToken })("mutation { reorder }");
    }
    expect(await reorder("carol")).toEqual(["ordered"]);
    expect(await reorder("carol")).toEqual(["COMPLETED"]);
    expect(await reorder("dave")).toEqual(["ordered"]);
  });
});
