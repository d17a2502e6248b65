import { Cluster } from "ioredis";
import { graphqlSync } from "graphql";
import { LocalLockStore, drainDebounce, runDebounced } from "graphql-debounce-directive";
import { REPLAY, appOf, countingResolver, heldResolver, schemaOf } from "../support/app.js";
import { outcome, outcomes, tally } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { runProgram } from "../support/programs.js";
import { startClusterGroup } from "../support/redis-groups.js";
import { PATIENT, clientOf, describeWithRedis, facade, local } from "../support/stores.js";
import { managed, redisForTest } from "../support/stores.js";
import { LEASE_MS, RENEWAL_MS, skip, useStoppedClock } from "../support/time.js";
import { deferred, times } from "../support/wait.js";

const SDL = `input RefundInput { id: Int } type Mutation {
  pay(invoiceId: ID): String @debounce(prefix: "invoice", lockOn: "invoiceId", ${REPLAY})
  refund(input: RefundInput): String @debounce(prefix: "invoice", lockOn: "input.id")
  ship(id: ID): String @debounce(prefix: "parcel", lockOn: "id")
}`;
const isObject = (key) => key.includes(":on=");
const typesOf = ({ events }) => events.map(({ type }) => type);

function billing(resolve, options, others) {
  const Mutation = { pay: resolve, refund: resolve, ship: resolve, ...others };
  const app = appOf(schemaOf(SDL, { Mutation }), options);
  const send = (field, context) => app.call(`mutation { ${field} }`, context).then(outcome);
  return {
    ...app,
    send,
    pay: (id, idempotencyKey, user = "ann") =>
      send(`pay(invoiceId: "${id}")`, { user, idempotencyKey }),
    refund: (id, user = "ann") => send(`refund(input: { id: ${id} })`, { user }),
  };
}

const PLACES = {
  async "one Redis"() {
    const server = await redisForTest();
    return () => clientOf(server);
  },
  async "a Cluster"() {
    const { addresses } = await startClusterGroup();
    return () => managed(new Cluster(addresses, { redisOptions: { disconnectTimeout: 0 } }));
  },
};

describeWithRedis.each(Object.keys(PLACES))("on two servers with %s", (place) => {
  let resolver, here, there;
  beforeEach(async () => {
    const connect = await PLACES[place]();
    resolver = heldResolver();
    [here, there] = times(2, () => billing(resolver, { redis: connect(), ...PATIENT }));
  });

  test("two admins run one at a time, and another invoice goes through", async () => {
    const calls = [here.refund(7)];
    await resolver.run();
    expect(await there.refund(7, "bob")).toBe("IN_PROGRESS");
    expect(await here.refund(7, "bob")).toBe("IN_PROGRESS");
    expect(await there.pay("7", "k", "bob")).toBe("IN_PROGRESS");

    calls.push(there.refund(8), here.refund(9, "bob"), there.send("ship(id: 7)"));
    await resolver.run(4);
    for (const run of resolver.runs) run.finish("done");
    expect(await Promise.all(calls)).toEqual(Array(4).fill("done"));

    const next = there.refund(7, "bob");
    (await resolver.run(5)).finish("refunded already");
    expect(await next).toBe("refunded already");
  });

  test("a retry of the holder is replayed, and a second tab can use its key afterwards", async () => {
    const first = here.pay("7", "tab 1");
    const run = await resolver.run();
    const retries = [here.pay("7", "tab 1"), there.pay("7", "tab 1")];
    expect(await there.pay("7", "tab 2")).toBe("IN_PROGRESS");
    run.finish("receipt");
    expect(await Promise.all([first, ...retries])).toEqual(Array(3).fill("receipt"));

    const second = there.pay("7", "tab 2");
    (await resolver.run(2)).finish("paid already");
    expect(await second).toBe("paid already");
    expect(typesOf(here).sort()).toEqual(["acquired", "released", "replayed"]);
    expect(warnings).toEqual([]);
  });
});

describeWithRedis("with a resolver that checks the invoice's status", () => {
  test("50 callers on two processes make one refund, and leave no lock", async () => {
    const server = await redisForTest();
    const env = { REDIS_URL: server.url };
    const printed = await Promise.all(
      ["a", "b"].map((it) => runProgram("refunds", { env, args: [it] })),
    );
    expect(tally(printed.flatMap(JSON.parse))).toEqual({ refunded: 1, "refunded already": 49 });
    expect(await clientOf(server).keys("debounce:*")).toEqual([]);
  });
});

test("the object's key has no user and no field, and stays as it is", async () => {
  const store = new LocalLockStore();
  const tryAcquire = jest.spyOn(store, "tryAcquire");
  await billing(() => "done", { stores: { REDIS: store } }).refund(7);
  expect(tryAcquire.mock.calls.map(([key]) => key)).toEqual([
    expect.stringMatching(/^debounce:invoice:ann:Mutation\.refund:args=/),
    "debounce:invoice:on=2aaa0d08e3a122ebeb3a8ad58d25d4f9633aef77be71e5c52780a74cef886d53",
  ]);
});

test.each(["refund", "refund(input: {})", "refund(input: { id: null })"])(
  "%s locks no object",
  async (field) => {
    const resolver = heldResolver();
    const { send } = billing(resolver, local());
    for (const user of ["ann", "bob"]) void send(field, { user });
    expect(resolver.runs).toHaveLength(2);
  },
);

test("two calls in one query do not run on one object at once", async () => {
  const sdl = `type Report { a: Int, b: Int }
    type Query { report(id: ID): Report @debounce(prefix: "p", lockOn: "id") }`;
  const schema = schemaOf(sdl, { Query: { report: async () => ({}) } });
  const { call } = appOf(schema, local());
  expect(outcome(await call("{ x: report(id: 1) { a } y: report(id: 1) { b } }"))).toBe(
    "IN_PROGRESS",
  );
});

test("it works with graphqlSync", () => {
  const { schema } = billing(() => "done", local());
  const source = "mutation { a: ship(id: 1) b: ship(id: 1) }";
  expect(graphqlSync({ schema, source, contextValue: { user: "ann" } })).toEqual({
    data: { a: "done", b: "done" },
  });
});

test("a call asks for the object after its own lock, and frees both at once", async () => {
  const [store, gate, sent] = [new LocalLockStore(), deferred(), []];
  const release = async (key, ...rest) => {
    if (sent.push(key) === 2) gate.resolve();
    await gate.promise;
    store.release(key, ...rest);
  };
  const { refund } = billing(() => "done", { stores: { REDIS: facade(store, { release }) } });
  expect(await refund(7)).toBe("done");
  expect(sent.map(isObject)).toEqual([false, true]);
});

describe("a call inside the holder", () => {
  function nested(inner, field = "refund") {
    const app = billing(inner, local(), {
      pay: (source, { invoiceId }, context, info) => {
        if (context.isInner) return inner(source, {}, context, info);
        const { resolve } = app.schema.getMutationType().getFields()[field];
        const args = field === "pay" ? { invoiceId: "8" } : { input: { id: Number(invoiceId) } };
        const answer = resolve(source, args, { ...context, isInner: true }, info);
        return context.user === "hasty" ? "left" : answer;
      },
    });
    return app;
  }

  test("shares its object", async () => {
    const inner = heldResolver();
    const app = nested(inner);
    const paid = app.pay("7", "k");
    const run = await inner.run();
    expect(await app.refund(7, "bob")).toBe("IN_PROGRESS");
    run.finish("done");
    expect(await paid).toBe("done");
    void app.refund(7, "bob");
    expect(inner.runs).toHaveLength(2);
  });

  test("keeps the object if it outlasts the holder", async () => {
    const inner = heldResolver();
    const app = nested(inner);
    expect(await app.pay("7", "k", "hasty")).toBe("left");
    expect(await app.refund(7, "bob")).toBe("IN_PROGRESS");
    inner.runs[0].finish("done");
    expect(await drainDebounce()).toBe(true);
    void app.refund(7, "bob");
    expect(inner.runs).toHaveLength(2);
  });

  test("locks another object, even if it has the holder's idempotency key", async () => {
    const inner = heldResolver();
    const app = nested(inner, "pay");
    const paid = app.pay("7", "k");
    expect(await app.refund(8, "bob")).toBe("IN_PROGRESS");
    inner.runs[0].finish("done");
    expect(await paid).toBe("done");
    void app.refund(8, "bob");
    expect(await app.pay("7", "another")).toBe("IN_PROGRESS");
    expect(inner.runs).toHaveLength(2);
  });
});

test.each([
  ["its own lock", (key) => !isObject(key)],
  ["the object", isObject],
  ["both", () => true],
])("a call that loses %s gets its signal and one event", async (_what, isLost) => {
  useStoppedClock();
  const store = new LocalLockStore();
  const extend = (key, ...rest) => !isLost(key) && store.extend(key, ...rest);
  const resolver = heldResolver();
  const app = billing(resolver, {
    stores: { REDIS: facade(store, { extend }) },
    leaseMs: LEASE_MS,
  });
  const first = app.refund(7);
  await skip(RENEWAL_MS);
  expect(resolver.runs[0].signal.aborted).toBe(true);
  resolver.runs[0].finish("done");
  expect(await first).toBe("done");
  expect(typesOf(app)).toEqual(["acquired", "lost"]);
  void app.refund(7);
  await resolver.run(2);
});

describe.each([
  ["its own lock", (key) => !isObject(key)],
  ["the object", isObject],
])("if the store fails on %s", (_what, fails) => {
  test.each([
    ["reject", ["DEBOUNCE_UNAVAILABLE", "DEBOUNCE_UNAVAILABLE"]],
    ["local", [1, "IN_PROGRESS"]],
    ["allow", [1, 2]],
  ])("two admins follow onStoreError %p, and leave no lock", async (onStoreError, expected) => {
    const store = new LocalLockStore({ maxEntries: 4 });
    const tryAcquire = (key, ...rest) => {
      if (fails(key)) throw new Error("down");
      return store.tryAcquire(key, ...rest);
    };
    const stores = { REDIS: facade(store, { tryAcquire }) };
    const { refund } = billing(countingResolver(), { stores, onStoreError });
    expect(await Promise.all([refund(7), refund(7, "bob")])).toEqual(expected.map(String));
    expect(await drainDebounce()).toBe(true);
    expect(times(4, (i) => store.tryAcquire(`k${i}`, "a", 1).state)).toEqual(
      Array(4).fill("acquired"),
    );
  });
});

test("an observed call that meets a taken object runs, and is counted", async () => {
  const app = billing(countingResolver(), local({ mode: "observe" }));
  expect(await Promise.all([app.refund(7), app.refund(7, "bob")])).toEqual(["1", "2"]);
  expect(app.events[1]).toMatchObject({ type: "duplicate", reason: "IN_PROGRESS", observed: true });
});

test("under manual, the object is taken at runDebounced", async () => {
  const [work, authorized] = [heldResolver(), deferred()];
  const resolve = async (source, args, context, info) => {
    if (context.user === "ann") await authorized.promise;
    return runDebounced(info, () => work(source, args, context, info));
  };
  const { refund } = billing(resolve, local({ manual: true }));
  const ann = refund(7);
  void refund(7, "bob");
  await work.run();
  authorized.resolve();
  expect(await ann).toBe("IN_PROGRESS");
});

describe("at the transform", () => {
  const sdl = (use) => `input Line { id: ID } type Mutation {
    it(id: ID, shop: ID, ids: [ID!]!, lines: [Line], line: Line): Int ${use} }`;
  const guard = (use, options) =>
    appOf(schemaOf(sdl(use), { Mutation: { it: countingResolver() } }), local(options));

  test.each([
    ['lockOn: "ID"', 'lockOn names "ID", but the field has no such argument'],
    ['lockOn: "line.sku"', 'lockOn names "line.sku", but Line has no such field'],
    ['lockOn: "id", anonymous: "allow"', "lockOn would not hold for guests"],
    ['lockOn: "*"', 'lockOn takes no "*"'],
    ['lockOn: "lines.id"', 'lockOn names "lines.id", but lines is a list'],
    ['lockOn: "ids"', 'lockOn names "ids", but ids is a list'],
    [
      'lockOn: "line.id", ignoreArgs: "line"',
      'lockOn names "line.id", but ignoreArgs leaves "line" out',
    ],
  ])("%s throws", (use, message) => {
    expect(() => guard(`@debounce(prefix: "p", ${use})`)).toThrow(`on Mutation.it: ${message}`);
  });

  test("fields that share their objects must share their store", () => {
    const fields = {
      "Query.ok": { prefix: "p" },
      "Query.it": { prefix: "p", lockOn: "id", lock: "LOCAL" },
    };
    const query = "type Query { ok: Int, it(id: ID): Int }";
    const schema = schemaOf(query + sdl('@debounce(prefix: "p", lockOn: "id")'));
    expect(() => appOf(schema, local({ fields }))).toThrow(
      /shares its objects.*Give both one lock/,
    );
  });

  test("an entry of fields takes several paths, which count together", async () => {
    const fields = { "Mutation.it": { prefix: "p", lockOn: ["shop", "id"] } };
    const { call } = guard("", { fields });
    const send = (shop, user) => call(`mutation { it(shop: ${shop}, id: 7, ids: []) }`, { user });
    expect(await outcomes([send(1, "a"), send(1, "b"), send(2, "c")])).toEqual([
      1,
      "IN_PROGRESS",
      2,
    ]);
  });
});
