import { graphqlSync } from "graphql";
import { LocalLockStore, drainDebounce } from "graphql-debounce-directive";
import { REPLAY, WINDOW, countingResolver, heldResolver } from "../support/app.js";
import { appOf, outcome, outcomes, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { PATIENT, clientOf, describeWithRedis, facade, local } from "../support/stores.js";
import { onBothStores, redisForTest } from "../support/stores.js";
import { skip, useStoppedClock } from "../support/time.js";
import { times } from "../support/wait.js";

const byContext = (_field, { context }) => context.mode;
const OBSERVE = { mode: "observe" };
const typesOf = (events) => events.map(({ type }) => type);
const silent = () => new Promise(() => {});
const down = () => Promise.reject(new Error("down"));

onBothStores(({ server }) => {
  test("an observed duplicate runs at once, and leaves the lock and the record to the first call", async () => {
    const resolver = heldResolver();
    const { pay, events } = payApp(REPLAY, resolver, server({ mode: byContext }));
    const first = pay(OBSERVE);
    const firstRun = await resolver.run();
    const second = pay(OBSERVE);
    (await resolver.run(2)).finish("second");
    expect(outcome(await second)).toBe("second");
    firstRun.finish("first");
    await first;
    const third = pay(OBSERVE);
    (await resolver.run(3)).finish("third");
    expect(outcome(await third)).toBe("third");

    expect(outcome(await pay())).toBe("first");
    expect(events).toMatchObject([
      { type: "acquired" },
      { type: "duplicate", reason: "IN_PROGRESS", observed: true },
      { type: "released" },
      { type: "duplicate", reason: "COMPLETED", observed: true },
      { type: "replayed" },
    ]);
    expect(events.filter((event) => "observed" in event)).toHaveLength(2);
  });

  test("an observed success stops a call that is enforced on another server", async () => {
    const resolver = countingResolver();
    await payApp(WINDOW, resolver, server(OBSERVE)).pay();
    const { pay, events } = payApp(WINDOW, resolver, server());
    expect(outcome(await pay())).toBe("COMPLETED");
    expect(events[0]).not.toHaveProperty("observed");
  });

  test("a call that is off passes a record, has no event, and leaves no record", async () => {
    const { pay, events } = payApp(REPLAY, countingResolver(), server({ mode: byContext }));
    expect(outcome(await pay({ mode: "off" }))).toBe(1);
    expect(outcome(await pay())).toBe(2);
    expect(outcome(await pay({ mode: "off" }))).toBe(3);
    expect(typesOf(events)).toEqual(["acquired", "released"]);
  });
});

test("an observed duplicate reads no record, even if its idempotency key had other arguments", async () => {
  const [onDuplicate, decode] = [jest.fn(), jest.fn()];
  const codecs = { "Mutation.pay": { encode: String, decode } };
  const { pay, events } = payApp(
    REPLAY,
    countingResolver(),
    local({ ...OBSERVE, onDuplicate, codecs }),
  );
  const answers = [];
  for (const input of ["a", "a", "b"]) answers.push(await pay({ idempotencyKey: "k" }, input));
  expect(answers.map(outcome)).toEqual([1, 2, 3]);
  expect(events.filter(({ observed }) => observed)).toHaveLength(2);
  expect(onDuplicate).not.toHaveBeenCalled();
  expect(decode).not.toHaveBeenCalled();
});

describeWithRedis("with a URL", () => {
  test("Redis is not dialled until a call is no longer off", async () => {
    const redis = await redisForTest();
    const admin = clientOf(redis);
    const dials = async () => Number(/connections_received:(\d+)/.exec(await admin.info())[1]);
    const before = await dials();
    const { pay } = payApp(REPLAY, countingResolver(), {
      redis: redis.url,
      mode: byContext,
      ...PATIENT,
    });
    expect(await outcomes([pay({ mode: "off" }), pay({ mode: "off" })])).toEqual([1, 2]);
    await drainDebounce();
    // This connection is accepted after any that the calls have opened.
    await clientOf(redis).ping();
    expect(await dials()).toBe(before + 1);
    await pay(OBSERVE);
    expect(await dials()).toBe(before + 2);
  });
});

describe.each(["reject", "local", "allow"])("with onStoreError: %p", (onStoreError) => {
  const appOn = (tryAcquire) => {
    const stores = { REDIS: facade(new LocalLockStore(), { tryAcquire }) };
    return payApp(REPLAY, () => "paid", { stores, onStoreError, storeTimeoutMs: 500, ...OBSERVE });
  };

  test("an observed call runs while the store fails", async () => {
    const { pay, events } = appOn(down);
    expect(outcome(await pay())).toBe("paid");
    expect(events[0].type).toBe("storeError");
  });

  test("observed calls wait for a silent store no longer than storeTimeoutMs", async () => {
    useStoppedClock();
    const { pay } = appOn(silent);
    for (let round = 0; round < 2; round++) {
      const answers = [];
      times(3, () => pay().then((response) => answers.push(outcome(response))));
      await skip(500);
      expect(answers).toEqual(["paid", "paid", "paid"]);
    }
  });

  test("nor do those of one query for two parents with one id", async () => {
    useStoppedClock();
    const sdl = `type Query { items: [Item] } type Item { price: Int @debounce(prefix: "p") }`;
    const items = () => ["EUR", "USD"].map((currency) => ({ id: 1, currency }));
    const price = countingResolver();
    const schema = schemaOf(sdl, { Query: { items }, Item: { price } });
    const stores = { REDIS: facade(new LocalLockStore(), { tryAcquire: silent }) };
    const { call } = appOf(schema, { stores, onStoreError, storeTimeoutMs: 500, ...OBSERVE });
    void call("{ items { price } }");
    await skip(500);
    expect(price.count).toBe(2);
  });
});

describe.each(["observe", "off"])("under %p", (mode) => {
  const deep = times(101, () => 0).reduce((inner) => [inner], []);
  const noKey = () => Promise.reject(new Error("Send a key."));

  test.each([
    ["a missing key", `${REPLAY}, requireKey: true`, {}, {}, "The idempotency key is missing"],
    ["a long key", REPLAY, { idempotencyKey: "k".repeat(256) }, {}, "1 to 255 characters"],
    ["a guest's bad key", REPLAY, { user: null, idempotencyKey: 5 }, {}, "1 to 255 characters"],
    ["deep input", REPLAY, { input: deep }, {}, "deeper than 100 levels"],
    ["a getIdempotencyKey that fails", REPLAY, {}, { getIdempotencyKey: noKey }, "Send a key."],
  ])("a call with %s runs, and is counted", async (_what, use, context, options, message) => {
    const settings = local({ mode: byContext, anonymous: "arguments", ...options });
    const { pay, events } = payApp(use, countingResolver(), settings);
    const send = (more) => pay({ ...context, ...more }, context.input);
    expect(await outcomes([send({ mode }), send({ mode })])).toEqual([1, 2]);
    const cause = expect.objectContaining({ message: expect.stringContaining(message) });
    expect(events).toMatchObject(times(2, () => ({ type: "rejected", cause, observed: true })));
    expect(warnings).toEqual([]);
    expect((await send()).errors[0].message).toContain(message);
  });

  test.each([
    ['a guest under "reject"', null, { anonymous: "reject" }, "DEBOUNCE_NO_USER"],
    ["a getUser that fails", "alice", { getUser: down }, "down"],
    ["a user with no id", { name: "Alice" }, {}, "Cannot tell who is calling"],
  ])("%s still fails the call", async (_what, user, options, answer) => {
    const resolver = countingResolver();
    const { pay } = payApp(`${REPLAY}, requireKey: true`, resolver, local({ mode, ...options }));
    expect(outcome(await pay({ user }))).toContain(answer);
    expect(resolver.count).toBe(0);
  });

  test("a drain waits for a duplicate", async () => {
    const resolver = heldResolver();
    const { pay } = payApp("", resolver, local({ mode }));
    const [first, second] = [pay(), pay()];
    resolver.runs[0].finish();
    await first;
    expect(await drainDebounce(1)).toBe(false);
    resolver.runs[1].finish();
    await second;
    expect(await drainDebounce()).toBe(true);
  });
});

describe("a mode function", () => {
  test("is asked once per call, before any other hook, with the field's name and the call", async () => {
    const asked = [];
    const hook = (name, answer) => () => asked.push(name) && answer;
    const mode = jest.fn(async () => hook("mode", "observe")());
    const hooks = { mode, getUser: hook("getUser", 1), getIdempotencyKey: hook("key", "k") };
    await payApp(REPLAY, () => 1, local(hooks)).pay({}, 5);
    expect(asked).toEqual(["mode", "getUser", "key"]);
    expect(mode).toHaveBeenCalledWith("Mutation.pay", {
      source: undefined,
      args: { input: 5 },
      context: { user: "alice" },
      info: expect.objectContaining({ fieldName: "pay" }),
    });
  });

  test.each([
    ["answers undefined", () => undefined, undefined],
    ["throws", () => JSON.parse("flag"), "failed .*JSON"],
    ["rejects", down, "failed \\(down\\)"],
    ["answers null", () => null, "answered null"],
    ["answers false", async () => false, "answered false"],
    ['answers "OFF"', () => "OFF", 'answered "OFF"'],
  ])("that %s has the call enforced", async (_what, mode, warning) => {
    const { pay } = payApp(WINDOW, countingResolver(), local({ mode }));
    await pay();
    expect(outcome(await pay())).toBe("COMPLETED");
    expect(warnings).toEqual(warning ? [expect.stringMatching(`mode function ${warning}`)] : []);
  });

  test.each(["enforce", "observe", "off"])(
    "that answers %p at once keeps a call synchronous",
    (it) => {
      const { schema } = payApp(REPLAY, () => "paid", local({ mode: () => it }));
      const request = { schema, source: "mutation { pay }", contextValue: { user: "alice" } };
      expect(times(2, () => outcome(graphqlSync(request)))).toEqual(["paid", "paid"]);
    },
  );
});

test.each(["dry-run", "", null, false, {}])("the mode %p throws at the transform", (mode) => {
  expect(() => payApp("", () => 1, { mode })).toThrow(
    'mode must be one of "enforce", "observe", "off" or a function, but is',
  );
});
