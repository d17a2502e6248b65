// Each mode in each of the ways in which a call can reach a guard.
import { getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import {
  REPLAY,
  WINDOW,
  appOf,
  countingResolver,
  gatewayTo,
  heldResolver,
} from "../support/app.js";
import { outcome, outcomes, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

const MODES = ["enforce", "observe", "off"];
const observedIn = ({ events }) => events.filter(({ observed }) => observed).length;

describe.each([
  { mode: "enforce", second: "COMPLETED", observed: 0 },
  { mode: "observe", second: 2, observed: 1 },
  { mode: "off", second: 2, observed: 0 },
])("under $mode", ({ mode, second, observed }) => {
  async function expectTwoCalls(app, send = app.pay) {
    expect(outcome(await send())).toBe(1);
    expect(outcome(await send())).toBe(second);
    expect(observedIn(app)).toBe(observed);
    expect(warnings).toEqual([]);
  }

  test("with manual, the mode is asked at runDebounced, and not for one inside it", async () => {
    const work = countingResolver();
    async function resolve(_source, _args, context, info) {
      context.user = await "bob";
      return runDebounced(info, () => runDebounced(info, work));
    }
    const asked = [];
    const choose = (_field, { context }) => asked.push(context.user) && mode;
    await expectTwoCalls(payApp(WINDOW, resolve, local({ manual: true, mode: choose })));
    expect(asked).toEqual(["bob", "bob"]);
  });

  test("a second runDebounced is warned of only if it is skipped", async () => {
    const work = countingResolver();
    const resolve = (_source, _args, _context, info) =>
      runDebounced(info, work).then(() => runDebounced(info, work));
    const app = payApp(WINDOW, resolve, local({ manual: true, mode }));
    expect(outcome(await app.pay())).toBe(second);
    expect(observedIn(app)).toBe(observed);
    expect(warnings).toHaveLength(mode === "enforce" ? 1 : 0);
  });

  test("a runDebounced that is missing is warned of unless the guard is off", async () => {
    const { pay } = payApp(WINDOW, () => "paid", local({ manual: true, mode }));
    expect(outcome(await pay())).toBe("paid");
    expect(warnings).toHaveLength(mode === "off" ? 0 : 1);
  });

  test("only a call that has a lock has a signal", async () => {
    const resolver = heldResolver();
    const { pay } = payApp("", resolver, local({ mode }));
    const calls = [pay(), pay()];
    for (const { finish } of resolver.runs) finish();
    await Promise.all(calls);
    expect(resolver.runs.map(({ signal }) => signal !== undefined)).toEqual(
      { enforce: [true], observe: [true, false], off: [false, false] }[mode],
    );
  });

  describe.each(MODES)("with an inner guard under %s", (innerMode) => {
    function gatewayFor(use, resolver) {
      const options = local();
      const inner = payApp(use, resolver, { ...options, mode: innerMode });
      return { inner, outer: gatewayTo(inner, { ...options, mode }) };
    }

    test("the outer guard of a schema that is transformed twice decides", async () => {
      const choose = jest.fn(() => innerMode);
      const inner = payApp(WINDOW, countingResolver(), local({ mode: choose }));
      const outer = appOf(inner.schema, local({ mode }));
      await expectTwoCalls(outer, () => outer.call("mutation { pay }"));
      expect(choose).not.toHaveBeenCalled();
    });

    test("a gateway decides", async () => {
      const { inner, outer } = gatewayFor(WINDOW, countingResolver());
      await expectTwoCalls(outer);
      expect(inner.events).toEqual([]);
    });

    test("a gateway decides about a call with no idempotency key too", async () => {
      const { outer } = gatewayFor(`${REPLAY}, requireKey: true`, () => "paid");
      expect(outcome(await outer.pay())).toBe(
        mode === "enforce" ? "IDEMPOTENCY_KEY_INVALID" : "paid",
      );
    });
  });

  test("a nested field shares a run only if it is enforced, and no equal parent is a duplicate", async () => {
    const sdl = `type Query { products: [Product] }
      type Product { price: Int @debounce(prefix: "p", ${WINDOW}) }`;
    const products = () => ["EUR", "EUR", "USD"].map((currency) => ({ id: 1, currency }));
    const resolvers = { Query: { products }, Product: { price: countingResolver() } };
    const app = appOf(schemaOf(sdl, resolvers), local({ mode }));
    const prices = async () =>
      (await app.call("{ products { price } }")).data.products.map(({ price }) => price);
    expect(await prices()).toEqual(mode === "enforce" ? [1, 1, 2] : [1, 2, 3]);
    expect(observedIn(app)).toBe(0);
    expect(await prices()).toEqual(mode === "enforce" ? [null, null, null] : [4, 5, 6]);
    expect(observedIn(app)).toBe(observed);
  });

  test("a hand-made call has the mode of its own field", async () => {
    const sdl = `type Mutation { payAll: Int, pay: Int @debounce(prefix: "p", ${WINDOW}) }`;
    const payAll = (source, args, context, info) =>
      info.parentType.getFields().pay.resolve(source, args, context, info);
    const app = appOf(
      schemaOf(sdl, { Mutation: { payAll, pay: countingResolver() } }),
      local({ mode: (field) => (field === "Mutation.pay" ? mode : "unknown") }),
    );
    await expectTwoCalls(app, () => app.call("mutation { payAll }"));
  });

  test("a resolver may be called with an empty info", async () => {
    const hasSignal = (_source, _args, _context, info) => getDebounceSignal(info) !== undefined;
    const { schema } = payApp(REPLAY, hasSignal, local({ mode }));
    const { resolve } = schema.getMutationType().getFields().pay;
    expect(resolve({}, {}, { user: "alice" }, {})).toBe(mode !== "off");
  });
});

test("a call keeps its mode when the flag changes under it", async () => {
  let mode = "observe";
  const resolver = heldResolver();
  const { pay } = payApp(REPLAY, resolver, local({ mode: () => mode }));
  const observed = pay();
  mode = "enforce";
  const waiter = pay();
  mode = "off";
  resolver.runs[0].finish("paid");
  expect(await outcomes([observed, waiter])).toEqual(["paid", "paid"]);
  expect(resolver.runs).toHaveLength(1);
});

test("an observed call of a query runs though an equal one before it was refused", async () => {
  const sdl = `type Query { n: Int @debounce(prefix: "p", ${WINDOW}) }`;
  const mode = (_field, { info }) => (info.path.key === "observed" ? "observe" : "enforce");
  const { call } = appOf(schemaOf(sdl, { Query: { n: countingResolver() } }), local({ mode }));
  await call("{ n }");
  expect((await call("{ n observed: n }")).data).toEqual({ n: null, observed: 2 });
});
