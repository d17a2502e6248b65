import { LocalLockStore } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, WINDOW, appOf, heldResolver } from "../support/app.js";
import { outcome, outcomes, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { facade, local, onBothStores } from "../support/stores.js";
import { skip, useStoppedClock } from "../support/time.js";
import { deferred, sleep } from "../support/wait.js";

const DECLINED = { userErrors: ["no card"] };
const hasErrors = (result) => result.userErrors?.length > 0;

onBothStores(({ server }) => {
  test.each([
    ["answers", hasErrors],
    ["promises", async (result) => hasErrors(result)],
  ])("a result for which isFailure %s true leaves nothing behind", async (_how, isFailure) => {
    const resolver = (_source, { input }) => (input ? { id: 1 } : DECLINED);
    const { pay, events } = payApp(REPLAY, resolver, server({ isFailure }));
    const key = { idempotencyKey: "k" };
    const answers = [await pay(key), await pay(key, "card"), await pay(key, "card")];
    expect(answers.map(outcome)).toEqual([DECLINED, { id: 1 }, { id: 1 }]);
    expect(events.map((it) => it.outcome ?? it.type)).toEqual(
      "acquired failure acquired success replayed".split(" "),
    );
  });

  test("the waiters of such a failure get it too", async () => {
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, server({ isFailure: hasErrors }));
    const calls = [pay(), pay(), pay()];
    (await resolver.run()).finish(DECLINED);
    expect(await outcomes(calls)).toEqual([DECLINED, DECLINED, DECLINED]);
    expect(resolver.runs).toHaveLength(1);
  });

  test("with no isFailure, a good card follows a decline with the same idempotency key", async () => {
    const resolver = (_source, { input }) => (input ? { order: 1 } : { order: null, ...DECLINED });
    const { pay } = payApp(REPLAY, resolver, server());
    await pay({ idempotencyKey: "k" });
    expect(outcome(await pay({ idempotencyKey: "k" }, "good card"))).toEqual({ order: 1 });
  });
});

test("isFailure gets the call and a list's values, and is not asked for null", async () => {
  const isFailure = jest.fn();
  const sdl = `type Mutation { pay(n: Int): [Int] @debounce(prefix: "p") }`;
  const pay = (_, { n }) => (n ? [Promise.resolve(n)] : n);
  const { call } = appOf(schemaOf(sdl, { Mutation: { pay } }), local({ isFailure }));
  await call("mutation { a: pay b: pay(n: null) c: pay(n: 3) }");
  expect(isFailure.mock.calls).toEqual([[[3], expect.objectContaining({ args: { n: 3 } })]]);
});

describe.each([
  ["an Error", () => new Error("odd")],
  ["undefined", () => undefined],
  ["a symbol", () => Symbol("odd")],
  ["an object with no prototype", () => Object.create(null)],
  ["an object whose message is one", () => ({ message: Object.create(null) })],
  ["an object whose properties throw", () => new Proxy({}, { get: (it) => it.a.b })],
  [
    "a revoked proxy",
    () => {
      const { proxy, revoke } = Proxy.revocable([], {});
      revoke();
      return proxy;
    },
  ],
])("%s", (_what, make) => {
  const throwing = () => {
    throw make();
  };

  describe.each([
    ["thrown", throwing],
    ["as a rejection", async () => throwing()],
    ["thrown by a thenable", () => ({ then: throwing })],
  ])("%s", (_how, fail) => {
    test.each([
      ["onEvent", { onEvent: fail }, "paid"],
      ["isFailure", { isFailure: fail }, "paid"],
      ["encode", { codecs: { "Mutation.pay": { encode: fail, decode: String } } }, "COMPLETED"],
      ["decode", { codecs: { "Mutation.pay": { encode: String, decode: fail } } }, "COMPLETED"],
    ])("in %s costs a call neither its result nor its record", async (_hook, options, retried) => {
      const resolver = jest.fn(() => "paid");
      const { pay } = payApp(REPLAY, resolver, local(options));
      expect([await pay(), await pay()].map(outcome)).toEqual(["paid", retried]);
      expect([resolver.mock.calls.length, warnings.length]).toEqual([1, 1]);
    });

    test("in a store's methods costs a call neither its result nor its release", async () => {
      useStoppedClock();
      const store = new LocalLockStore();
      const once = (method) => jest.fn(store[method].bind(store)).mockImplementationOnce(fail);
      const flaky = { tryAcquire: once("tryAcquire"), extend: fail, release: jest.fn(fail) };
      const resolver = heldResolver();
      const { pay, events } = payApp("", resolver, { stores: { REDIS: flaky } });
      expect(outcome(await pay({ user: "bob" }))).toBe("DEBOUNCE_UNAVAILABLE");
      const response = pay();
      await skip(3500);
      expect(events.map(({ type }) => type)).toEqual(["storeError", "acquired", "storeError"]);
      resolver.runs[0].finish("paid");
      expect(outcome(await response)).toBe("paid");
      flaky.release.mockImplementation(store.release.bind(store));
      await skip(500);
      expect(store.tryAcquire(PAY_KEY, "next", 1).state).toBe("acquired");
    });
  });

  test("as a store's answer is a failure of the store", async () => {
    const stores = { REDIS: facade(new LocalLockStore(), { tryAcquire: make }) };
    expect(outcome(await payApp("", () => 1, { stores }).pay())).toBe("DEBOUNCE_UNAVAILABLE");
  });
});

test.each([
  ["waits between items", () => sleep(1)],
  ["never waits", () => {}],
])("an endless async list that %s is stopped and closed at maxHoldMs", async (_how, pause) => {
  const closed = deferred();
  async function* pay() {
    try {
      for (;;) yield await pause();
    } finally {
      closed.resolve();
    }
  }
  const sdl = `type Mutation { pay: [Int] @debounce(prefix: "p") }`;
  const { call } = appOf(schemaOf(sdl, { Mutation: { pay } }), local({ maxHoldMs: 100 }));
  expect(outcome(await call("mutation { pay }"))).toBe(
    "The list did not end within maxHoldMs (100).",
  );
  await closed.promise;
});

test.each([
  ["an async list that hangs", Symbol.asyncIterator, () => new Promise(() => {})],
  ["an endless generator", Symbol.iterator, () => ({ value: 1 })],
])("so is %s", async (_what, kind, next) => {
  const iterator = { next, return: jest.fn(() => ({ done: true })) };
  const sdl = `type Mutation { pay: [[Int]] @debounce(prefix: "p", ${WINDOW}) }`;
  const pay = () => [{ [kind]: () => iterator }];
  const { call } = appOf(schemaOf(sdl, { Mutation: { pay } }), local({ maxHoldMs: 50 }));
  expect(outcome(await call("mutation { pay }"))).toContain("did not end within maxHoldMs");
  expect(iterator.return).toHaveBeenCalledTimes(1);
});
