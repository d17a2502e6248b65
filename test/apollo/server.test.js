import { once } from "node:events";
import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { RetryLink } from "@apollo/client/link/retry";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { REPLAY, heldResolver, outcome, payApp } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { post, query } from "../support/http.js";
import { onBothStores, proxyForTest } from "../support/stores.js";

async function serve({ schema }) {
  const responses = [];
  const server = new ApolloServer({ schema, allowBatchedHttpRequests: true });
  const { url } = await startStandaloneServer(server, {
    listen: { host: "127.0.0.1", port: 0 },
    async context({ req, res }) {
      responses.push(res);
      return { user: "alice", idempotencyKey: req.headers["idempotency-key"] };
    },
  });
  afterTest(() => server.stop());
  return { url, responses };
}

onBothStores(({ server }) => {
  test("of two aliases in one HTTP batch, one runs", async () => {
    const resolver = heldResolver();
    const app = payApp("", resolver, server());
    const { url } = await serve(app);
    const batch = query(url, [{ query: "mutation { a: pay }" }, { query: "mutation { b: pay }" }]);
    await app.event("duplicate");
    (await resolver.run()).finish("paid");
    expect((await batch).map(outcome).sort()).toEqual(["IN_PROGRESS", "paid"]);
    expect(resolver.runs).toHaveLength(1);
  });

  test("a client that hangs up and retries is refused until the first call ends", async () => {
    const resolver = heldResolver();
    const app = payApp("", resolver, server());
    const { url, responses } = await serve(app);
    const hangUp = new AbortController();
    const first = post(url, "mutation { pay }", {}, hangUp.signal).catch(({ name }) => name);
    const run = await resolver.run();
    hangUp.abort();
    await once(responses[0], "close");
    expect(await first).toBe("AbortError");
    expect(outcome(await query(url, "mutation { pay }"))).toBe("IN_PROGRESS");

    run.finish();
    await app.event("released");
    const retry = query(url, "mutation { pay }");
    (await resolver.run(2)).finish("paid");
    expect(outcome(await retry)).toBe("paid");
  });

  test("Apollo Client's RetryLink gets the receipt after a lost response, for one charge", async () => {
    const charge = jest.fn(() => "receipt");
    const { url, responses } = await serve(payApp(REPLAY, charge, server()));
    const proxy = await proxyForTest(new URL(url).port);
    proxy.loseReplyTo(/POST/);
    const http = new HttpLink({ uri: `http://127.0.0.1:${proxy.port}` });
    const link = new RetryLink({ delay: { initial: 1 } }).concat(http);
    const { data } = await new ApolloClient({ link, cache: new InMemoryCache() }).mutate({
      mutation: gql("mutation { pay(amount: 5) }"),
      context: { headers: { "Idempotency-Key": "k" } },
    });
    expect(data.pay).toBe("receipt");
    expect(responses).toHaveLength(2);
    expect(charge).toHaveBeenCalledTimes(1);
  });
});
