import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { serveForAll } from "./launch.js";

const gateway = serveForAll("federation");
const pay = async (cents, headers) =>
  outcome(await query(gateway.url, `mutation { pay(cents: ${cents}) }`, headers));

test("a retry through the gateway is replayed, and a new key pays again", async () => {
  const withKey = (key) => ({ authorization: "alice", "idempotency-key": key });
  expect(await pay(500, withKey("k1"))).toBe("receipt 1 for alice");
  expect(await pay(500, withKey("k1"))).toBe("receipt 1 for alice");
  expect(await pay(600, withKey("k1"))).toBe("IDEMPOTENCY_KEY_MISMATCH");
  expect(await pay(500, withKey("k2"))).toBe("receipt 2 for alice");
});

test("a caller who sends no key reaches the subgraph with none", async () => {
  expect(await pay(500, { authorization: "bob" })).toBe("receipt 1 for bob");
  // With the key "undefined", this would be a mismatch.
  expect(await pay(600, { authorization: "bob" })).toBe("COMPLETED");
});

test("guests do not reach the subgraph as one user", async () => {
  expect(await pay(500)).toBe("DEBOUNCE_NO_USER");
  expect(await pay(500, { "idempotency-key": "k1" })).toBe("receipt 1 for a guest");
  expect(await pay(500, { "idempotency-key": "k2" })).toBe("receipt 2 for a guest");
});

test("a guarded subgraph keeps its reference resolvers", async () => {
  const response = await query(gateway.url, "{ lastOrder { item } }");
  expect(outcome(response)).toEqual({ item: "item of order 7" });
});
