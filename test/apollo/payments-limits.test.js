// What examples/payments/README.md says that the guard alone does not stop.
import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, outcome, payApp } from "../support/app.js";

const appWith = (resolver) => payApp(REPLAY, resolver, { stores: { REDIS: new LocalLockStore() } });

test("a resolver that heeds an abort signal after its charge is run again by the retry", async () => {
  let charges = 0;
  const { pay } = appWith((_source, _args, { signal }) => {
    charges++;
    signal?.throwIfAborted();
    return charges;
  });
  await pay({ idempotencyKey: "k", signal: AbortSignal.abort() });
  expect(outcome(await pay({ idempotencyKey: "k" }))).toBe(2);
});
