import { AsyncResource } from "node:async_hooks";
import { graphql } from "graphql";
import { LocalLockStore, getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import { REPLAY, WINDOW, appOf, heldResolver, outcome, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { deferred, sleep } from "../support/wait.js";

const payIn = ({ schema }, contextValue) =>
  graphql({ schema, source: "mutation { pay }", contextValue });

describe("a field that hands its work to the same field of another guarded schema", () => {
  function gatewayTo(resolver) {
    const stores = { REDIS: new LocalLockStore() };
    const owner = payApp(WINDOW, resolver, { stores });
    const delegate = async () => {
      await sleep(1);
      const { data, errors } = await owner.pay();
      return errors?.[0] ?? data.pay;
    };
    return { owner, gateway: payApp(WINDOW, delegate, { stores }) };
  }

  test("is guarded once, and the inner resolver has the signal", async () => {
    const hasSignal = (_source, _args, _context, info) => Boolean(getDebounceSignal(info));
    const { owner, gateway } = gatewayTo(hasSignal);
    expect([await gateway.pay(), await gateway.pay()].map(outcome)).toEqual([true, "COMPLETED"]);
    expect(owner.events).toEqual([]);
  });

  test.each([false, true])(
    "gives no warning if it passes its context on (manual: %p)",
    async (manual) => {
      const options = { stores: { REDIS: new LocalLockStore() }, manual };
      const debounced = (work) => (_source, _args, context, info) =>
        runDebounced(info, () => work(context));
      const owner = payApp(
        WINDOW,
        debounced(() => "paid"),
        options,
      );
      const delegate = async (context) => outcome(await payIn(owner, context));
      expect(outcome(await payApp(WINDOW, debounced(delegate), options).pay())).toBe("paid");
      expect(warnings).toEqual([]);
    },
  );

  test("is warned of if the outer guard asks for less than the inner one", async () => {
    const stores = { REDIS: new LocalLockStore() };
    const owner = payApp(REPLAY, () => "paid", { stores });
    await payApp("", (_source, _args, context) => payIn(owner, context), { stores }).pay();
    expect(warnings).toEqual([expect.stringContaining("Give both the same arguments")]);
  });

  test("does not let in a duplicate that reaches the other schema by itself", async () => {
    const resolver = heldResolver();
    const { owner, gateway } = gatewayTo(resolver);
    const request = { source: "mutation { pay }", contextValue: { user: "alice" } };
    const first = graphql({ ...request, schema: gateway.schema });
    const run = await resolver.run();
    expect(outcome(await graphql({ ...request, schema: owner.schema }))).toBe("IN_PROGRESS");
    run.finish("paid");
    expect(outcome(await first)).toBe("paid");
  });
});

test("a resolver that calls its own field again still meets the lock", async () => {
  const stores = { REDIS: new LocalLockStore() };
  payApp("", () => 1, { stores });
  const app = payApp("", async () => outcome(await app.pay()), { stores });
  expect(outcome(await app.pay())).toBe("IN_PROGRESS");
});

test("with a schema per request, duplicates in a leaked async context are warned of, once", async () => {
  const stores = { REDIS: new LocalLockStore() };
  await payApp("", () => "an earlier request", { stores }).pay();
  const [opened, finished] = [deferred(), deferred()];
  // A pooled connection calls back in the async context of the request that opened it.
  const openConnection = () => opened.resolve(new AsyncResource("connection")) ?? finished.promise;
  const first = payApp("", openConnection, { stores }).pay();
  const connection = await opened.promise;
  for (let i = 0; i < 2; i++) {
    await connection.runInAsyncScope(() => payApp("", () => "paid", { stores }).pay());
  }
  finished.resolve();
  await first;
  expect(warnings).toEqual([
    expect.stringMatching(/another context object.*Build the schema once/),
  ]);
});

test("an info that an ended call has used does not get a call past another schema's guard", async () => {
  const stores = { REDIS: new LocalLockStore() };
  const resolvers = [1, 2].map(
    (n) =>
      payApp(WINDOW, () => n, { stores })
        .schema.getMutationType()
        .getFields().pay.resolve,
  );
  const pay = (...call) => resolvers.map((resolve) => resolve(...call)).at(-1);
  const schema = schemaOf("type Mutation { pay: Int }", { Mutation: { pay } });
  expect(outcome(await payIn({ schema }, { user: "alice" }))).toBe("COMPLETED");
});

test("manual does not make such a duplicate pass where the resolver stays the same", async () => {
  const [opened, finished] = [deferred(), deferred()];
  const work = () => opened.resolve(new AsyncResource("connection")) ?? finished.promise;
  const base = schemaOf('type Mutation { pay: Int @debounce(prefix: "pay") }', {
    Mutation: { pay: (_source, _args, _context, info) => runDebounced(info, work) },
  });
  const options = { stores: { REDIS: new LocalLockStore() }, manual: true };
  const pay = () => appOf(base, options).call("mutation { pay }");
  const first = pay();
  const duplicate = (await opened.promise).runInAsyncScope(pay);
  finished.resolve(1);
  expect(outcome(await duplicate)).toBe("IN_PROGRESS");
  expect(outcome(await first)).toBe(1);
});

describe("an inner guard still stands aside", () => {
  const resolverOf = ({ schema }) => schema.getMutationType().getFields().pay.resolve;

  test("if the outer one's call has timed out before it is reached", async () => {
    const options = { stores: { REDIS: new LocalLockStore() } };
    const inner = payApp(WINDOW, () => "paid", options);
    const resolve = resolverOf(inner);
    let goOn;
    inner.schema.getMutationType().getFields().pay.resolve = (...call) => {
      goOn = () => resolve(...call);
      return "timed out";
    };
    expect(outcome(await appOf(inner.schema, options).call("mutation { pay }"))).toBe("timed out");
    expect(goOn()).toBe("paid");
  });

  test("if the outer one is manual, and its resolver goes on after a try", async () => {
    const stores = { REDIS: new LocalLockStore() };
    const resolve = resolverOf(payApp(WINDOW, () => "paid", { stores }));
    const outer = (...call) => runDebounced(call[3], () => "checked").then(() => resolve(...call));
    expect(outcome(await payApp(WINDOW, outer, { stores, manual: true }).pay())).toBe("paid");
  });
});
