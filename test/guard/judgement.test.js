import { WINDOW, appOf, outcome, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

describe("an isFailure that answers with the result's errors", () => {
  async function isWindowHeld(errors) {
    const { pay } = payApp(WINDOW, () => "result", local({ isFailure: () => errors }));
    await pay();
    return outcome(await pay()) === "COMPLETED";
  }

  test.each([[[]], [Promise.resolve([])], [new Set()], [new Map()]])(
    "holds the window if they are %p",
    async (errors) => {
      expect(await isWindowHeld(errors)).toBe(true);
      expect(warnings).toEqual([]);
    },
  );

  test.each([[["declined"]], [new Set([1])], [{ card: "declined" }], [new Error()], ["declined"]])(
    "holds none if they are %p",
    async (errors) => {
      expect(await isWindowHeld(errors)).toBe(false);
      expect(warnings).toEqual([]);
    },
  );

  test("holds none for an empty object, and warns", async () => {
    expect(await isWindowHeld({})).toBe(false);
    expect(warnings).toEqual([expect.stringContaining("isFailure answered an empty object")]);
  });
});

describe("a result that holds unfinished work", () => {
  const order = Promise.resolve("order");
  const then = jest.fn();
  class Payload {
    order = order;
  }
  class Query {
    then() {
      then();
    }
  }

  test.each([
    ["order", { order }],
    ["order", new Payload()],
    ["order", { order: { then } }],
    ["order", { order: new Query() }],
    ["data.order", { data: { order } }],
    ["orders[0]", { orders: [order] }],
  ])("at %s is warned of once, and left as it is (%#)", async (path, result) => {
    const { pay } = payApp("", () => result, local());
    await pay();
    expect(outcome(await pay())).toBe(result);
    expect(warnings).toEqual([expect.stringContaining(`the result holds a promise (at ${path})`)]);
    expect(then).not.toHaveBeenCalled();
  });

  test("in an item of a list is warned of, but an item that is a promise is not", async () => {
    const sdl = 'scalar Any type Mutation { pay: [[Any]] @debounce(prefix: "p") }';
    const pay = jest.fn(() => [[{ order }]]).mockReturnValueOnce([[order]]);
    const { call } = appOf(schemaOf(sdl, { Mutation: { pay } }), local());
    await call("mutation { pay }");
    expect(warnings).toEqual([]);
    await call("mutation { pay }");
    expect(warnings).toEqual([expect.stringContaining("(at order)")]);
  });

  test("is looked for in only a part of a large result", async () => {
    let looks = 0;
    const getOwnPropertyDescriptor = (...args) => (
      looks++,
      Reflect.getOwnPropertyDescriptor(...args)
    );
    const numbers = new Proxy(Array(100_000).fill(1), { getOwnPropertyDescriptor });
    await payApp("", () => ({ numbers }), local()).pay();
    expect(looks).toBeGreaterThan(0);
    expect(looks).toBeLessThan(1000);
  });

  test("is found without calling a getter", async () => {
    const get = jest.fn(() => order);
    const lazy = (name) => Object.defineProperty({}, name, { get, enumerable: true });
    await payApp("", () => Object.assign(lazy("order"), { inner: lazy("then") }), local()).pay();
    expect(get).not.toHaveBeenCalled();
    expect(warnings).toEqual([]);
  });

  test("is found in a list that is a proxy, without loading its items", async () => {
    const load = jest.fn();
    const get = (list, name) => (name === "0" ? load() : list[name]);
    await payApp("", () => ({ orders: new Proxy([order], { get }) }), local()).pay();
    expect(load).not.toHaveBeenCalled();
    expect(warnings).toEqual([expect.stringContaining("(at orders[0])")]);
  });

  test.each([
    [99, 1],
    [100, 0],
  ])("after %i successes gives %i warnings", async (successes, count) => {
    const { pay } = payApp("", (_source, { input }) => input, local());
    for (let i = 0; i < successes; i++) await pay({}, "done");
    await pay({}, { order });
    expect(warnings).toHaveLength(count);
  });
});
