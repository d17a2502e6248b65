import { DebounceError } from "graphql-debounce-directive";
import {
  WINDOW,
  appOf,
  countingResolver,
  heldResolver,
  outcome,
  payApp,
  schemaOf,
} from "../support/app.js";
import { onBothStores } from "../support/stores.js";
import { skip, useStoppedClock } from "../support/time.js";
import { realNow, sleep } from "../support/wait.js";

onBothStores(({ server, age }) => {
  test("a 5 ms resolver called twice 100 ms apart writes once, and retryAfterMs is true", async () => {
    useStoppedClock();
    const elapse = (ms) => Promise.all([skip(ms), age(ms)]);
    const write = jest.fn(() => sleep(5, "written"));
    const { pay } = payApp(WINDOW, write, server());
    const startedAt = realNow();
    await pay();
    await elapse(100);
    const { reason, retryAfterMs } = (await pay()).errors[0].extensions;
    expect(reason).toBe("COMPLETED");
    expect(write).toHaveBeenCalledTimes(1);
    expect(retryAfterMs).toBeLessThanOrEqual(59_900);
    expect(retryAfterMs).toBeGreaterThanOrEqual(59_899 - (realNow() - startedAt));

    await elapse(retryAfterMs);
    expect(outcome(await pay())).toBe("written");
  });

  test.each([
    ["once with a window", WINDOW, { a: 1, b: null }],
    ["twice without one", "", { a: 1, b: 2 }],
  ])("mutation { a: pay b: pay } runs %s", async (_how, directive, data) => {
    const { call } = payApp(directive, countingResolver(), server());
    expect((await call("mutation { a: pay b: pay }")).data).toEqual(data);
  });

  test("a failed call opens no window", async () => {
    const resolver = jest.fn(() => "paid").mockRejectedValueOnce(new Error("declined"));
    const { pay } = payApp(WINDOW, resolver, server());
    expect([await pay(), await pay(), await pay()].map(outcome)).toEqual([
      "declined",
      "paid",
      "COMPLETED",
    ]);
  });

  test("with keyArgs, posts 1 and 2 are liked at once but post 1 only once", async () => {
    const like = heldResolver();
    const sdl = `type Mutation { like(id: ID!, note: String): Int @debounce(prefix: "like", keyArgs: ["id"]) }`;
    const { call } = appOf(schemaOf(sdl, { Mutation: { like } }), server());
    call("mutation { like(id: 1) }");
    call("mutation { like(id: 2) }");
    await like.run(2);
    expect(outcome(await call('mutation { like(id: "1", note: "again") }'))).toBe("IN_PROGRESS");
  });

  test("a keyArgs path picks a field of an input, also through a list", async () => {
    const sdl = `input Line { sku: ID, note: String }
      input Cart { id: ID, lines: [Line] }
      type Mutation { buy(cart: Cart): Int @debounce(prefix: "p", keyArgs: ["cart.id", "cart.lines.sku"], ${WINDOW}) }`;
    const { call } = appOf(schemaOf(sdl, { Mutation: { buy: countingResolver() } }), server());
    const buy = async (cart) =>
      outcome(await call("mutation ($cart: Cart) { buy(cart: $cart) }", {}, { cart }));
    expect(await buy({ id: 1, lines: [{ sku: "a", note: "x" }] })).toBe(1);
    expect(await buy({ id: 1, lines: [{ sku: "a", note: "y" }] })).toBe("COMPLETED");
    expect(await buy({ id: 1, lines: [{ sku: "b" }] })).toBe(2);
    expect(await buy({ id: null })).toBe(3);
    expect(await buy({})).toBe(4);
    expect(await buy(null)).toBe(5);
  });

  test("reordered keys in a JSON scalar, written inline or as a variable, are the same call", async () => {
    const { pay, call } = payApp(`keyArgs: "*", ${WINDOW}`, countingResolver(), server());
    await pay({}, { a: 1, b: { c: 2, d: 3 } });
    expect(outcome(await call("mutation { pay(input: { b: { d: 3, c: 2 }, a: 1 }) }"))).toBe(
      "COMPLETED",
    );
    expect(outcome(await pay({}, { a: 1, b: { c: 3, d: 2 } }))).toBe(2);
  });

  test("a refusal is a DebounceError to middleware, to formatError and to onDuplicate", async () => {
    const { stackTraceLimit } = Error;
    const { schema, pay } = payApp(WINDOW, countingResolver(), server());
    const field = schema.getMutationType().getFields().pay;
    const resolve = jest.spyOn(field, "resolve");
    await pay();
    const [error] = (await pay()).errors;
    await expect(
      (async () => resolve.mock.results[1].value)().catch((it) => it),
    ).resolves.toBeInstanceOf(DebounceError);
    expect([error.originalError instanceof DebounceError, error.path]).toEqual([true, ["pay"]]);
    const onDuplicate = (it) => it instanceof DebounceError;
    expect(outcome(await payApp(WINDOW, () => 1, server({ onDuplicate })).pay())).toBe(true);
    expect(Error.stackTraceLimit).toBe(stackTraceLimit);
  });

  test("onDuplicate decides what a duplicate gets", async () => {
    const onDuplicate = jest
      .fn(async (error, { context }) => `${error.extensions.reason} for ${context.user}`)
      .mockRejectedValueOnce(new Error("Bitte nicht wiederholen."));
    const { pay } = payApp(WINDOW, countingResolver(), server({ onDuplicate }));
    expect([await pay(), await pay(), await pay()].map(outcome)).toEqual([
      1,
      "Bitte nicht wiederholen.",
      "COMPLETED for alice",
    ]);
  });
});
