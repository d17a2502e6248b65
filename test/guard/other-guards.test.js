import { AsyncResource } from "node:async_hooks";
import { graphql } from "graphql";
import { getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import { WINDOW, appOf, gatewayTo, heldResolver, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";
import { deferred } from "../support/wait.js";

const payIn = async ({ schema }, contextValue) =>
  outcome(await graphql({ schema, source: "mutation { pay }", contextValue }));

describe("a gateway that hands a field to the guarded schema which it was made from", () => {
  test.each([false, true])(
    "takes one lock, whose signal both have (manual: %p)",
    async (manual) => {
      const options = local({ manual });
      const hasSignal = (_source, _args, _context, info) =>
        runDebounced(info, () => Boolean(getDebounceSignal(info)));
      const owner = payApp(WINDOW, hasSignal, options);
      const gateway = gatewayTo(owner, options);
      expect(outcome(await gateway.pay())).toBe(true);
      expect(outcome(await gateway.pay())).toBe("COMPLETED");
      expect(owner.events).toEqual([]);
      expect(warnings).toEqual([]);
    },
  );

  test("lets in no duplicate that reaches that schema by itself", async () => {
    const [resolver, options] = [heldResolver(), local()];
    const owner = payApp(WINDOW, resolver, options);
    gatewayTo(owner, options).pay();
    await resolver.run();
    expect(outcome(await owner.pay())).toBe("IN_PROGRESS");
  });

  test("lets in none that reaches another gateway with the same context object", async () => {
    const [resolver, options, context] = [heldResolver(), local(), { user: "alice" }];
    const owner = payApp(WINDOW, resolver, options);
    const first = payIn(gatewayTo(owner, options), context);
    const run = await resolver.run();
    expect(await payIn(gatewayTo(owner, options), context)).toBe("IN_PROGRESS");
    run.finish("paid");
    expect(await first).toBe("paid");
  });
});

test("schemas that were built apart refuse each other's calls", async () => {
  const options = local();
  const owner = payApp(WINDOW, () => "paid", options);
  const front = payApp(WINDOW, (_source, _args, context) => payIn(owner, context), options);
  expect(outcome(await front.pay())).toBe("IN_PROGRESS");
});

test.each([false, true])(
  "with a schema per request, a duplicate in the first call's async context is refused (manual: %p)",
  async (manual) => {
    const options = local({ manual });
    const [opened, finished] = [deferred(), deferred()];
    const pay = (work) =>
      payApp("", (_source, _args, _context, info) => runDebounced(info, work), options).pay();
    await pay(() => "an earlier request");
    // A pooled connection calls back in the async context of the request that opened it.
    const first = pay(() => opened.resolve(new AsyncResource("connection")) ?? finished.promise);
    const duplicate = await (await opened.promise).runInAsyncScope(() => pay(() => "paid again"));
    expect(outcome(duplicate)).toBe("IN_PROGRESS");
    finished.resolve("paid");
    expect(outcome(await first)).toBe("paid");
  },
);

test("the first guard of a schema that is transformed twice stands aside, even after a time-out", async () => {
  const options = local();
  const inner = payApp(WINDOW, () => "paid", options);
  const field = inner.schema.getMutationType().getFields().pay;
  const { resolve } = field;
  let goOn;
  field.resolve = (...call) => ((goOn = () => resolve(...call)), "timed out");
  expect(outcome(await appOf(inner.schema, options).call("mutation { pay }"))).toBe("timed out");
  expect(goOn()).toBe("paid");
});
