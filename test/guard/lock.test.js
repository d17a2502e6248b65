import { graphqlSync } from "graphql";
import { getDebounceSignal } from "graphql-debounce-directive";
import {
  appOf,
  countingResolver,
  heldResolver,
  outcome,
  outcomes,
  payApp,
  schemaOf,
  tally,
} from "../support/app.js";
import {
  PATIENT,
  describeWithRedis,
  facade,
  onBothStores,
  redisForTest,
} from "../support/stores.js";
import { LEASE_MS, RENEWAL_MS, skip, useStoppedClock } from "../support/time.js";
import { deferred, journal, times } from "../support/wait.js";
import { startWorker } from "../support/workers.js";

onBothStores(({ server, newStore, age }) => {
  test.each([1, 4])(
    "of 200 simultaneous calls on %i servers one runs, and then the next",
    async (count) => {
      const resolver = heldResolver();
      const servers = times(count, () => payApp("", resolver, server()));
      const answers = journal();
      times(200, (i) => servers[i % count].pay().then(outcome).then(answers.add));
      await answers.reaches(199);
      (await resolver.run()).finish("paid");
      await answers.reaches(200);
      expect(tally(answers.entries)).toEqual({ paid: 1, IN_PROGRESS: 199 });

      const next = servers.at(-1).pay();
      (await resolver.run(2)).finish("again");
      expect(outcome(await next)).toBe("again");
      expect(resolver.runs).toHaveLength(2);
    },
  );

  test("a duplicate gets exactly this error, and its sibling fields still resolve", async () => {
    const resolver = heldResolver();
    const sdl = `type Mutation { pay: String @debounce(prefix: "pay"), other: Int }`;
    const { call } = appOf(
      schemaOf(sdl, { Mutation: { pay: resolver, other: () => 7 } }),
      server(),
    );
    call("mutation { pay }");
    await resolver.run();
    expect(JSON.parse(JSON.stringify(await call("mutation { pay other }")))).toEqual({
      data: { pay: null, other: 7 },
      errors: [
        {
          message: "Please do not repeat the operation.",
          locations: [{ line: 1, column: 12 }],
          path: ["pay"],
          extensions: { code: "DUPLICATE_OPERATION", status: 400, reason: "IN_PROGRESS" },
        },
      ],
    });
  });

  test.each([
    "mutation { b: pay }",
    "mutation Other { ...F } fragment F on Mutation { pay }",
    "mutation { pay(amount: 2) }",
  ])("%s is a duplicate of mutation { a: pay }", async (source) => {
    const resolver = heldResolver();
    const { call } = payApp("", resolver, server());
    call("mutation { a: pay }");
    expect(outcome(await call(source))).toBe("IN_PROGRESS");
    expect(resolver.runs).toHaveLength(1);
  });

  test("different users, fields, prefixes and namespaces never block each other", async () => {
    const resolver = heldResolver();
    const app = (prefix, options) => {
      const sdl = `type Mutation { a: Int @debounce(prefix: "${prefix}"), b: Int @debounce(prefix: "${prefix}") }`;
      return appOf(schemaOf(sdl, { Mutation: { a: resolver, b: resolver } }), server(options));
    };
    const calls = [
      app("p").call("mutation { a }"),
      app("p").call("mutation { a }", { user: "bob" }),
      app("p").call("mutation { b }"),
      app("q").call("mutation { a }"),
      app("p", { namespace: "staging" }).call("mutation { a }"),
    ];
    await resolver.run(5);
    for (const run of resolver.runs) run.finish(1);
    expect(await outcomes(calls)).toEqual([1, 1, 1, 1, 1]);
  });

  test("anonymous callers are told apart by their arguments", async () => {
    const resolver = heldResolver();
    const { pay } = payApp("", resolver, server());
    pay({ user: null }, "ann@example.com");
    pay({ user: undefined }, "bea@example.com");
    await resolver.run(2);
    expect(outcome(await pay({ user: "" }, "ann@example.com"))).toBe("IN_PROGRESS");
  });

  test("a user object with no id is an error, not a shared key", async () => {
    const resolver = countingResolver();
    const response = await payApp("", resolver, server()).pay({ user: { name: "Alice" } });
    expect(outcome(response)).toMatch(/Mutation\.pay.*getUser/);
    expect(outcome(response)).not.toContain("Alice");
    expect(resolver.count).toBe(0);
  });

  test("a holder whose lease ended cannot free its successor's lock", async () => {
    useStoppedClock();
    const resolver = heldResolver();
    const store = facade(newStore(), { extend: () => Promise.reject(new Error("cut off")) });
    const a = payApp("", resolver, { stores: { REDIS: store }, leaseMs: LEASE_MS });
    const late = a.pay();
    await resolver.run();
    await age(LEASE_MS);
    await skip(LEASE_MS);
    await a.event("lost");
    const b = payApp("windowMs: 1000, replay: true", resolver, server());
    b.pay();
    await resolver.run(2);
    resolver.runs[0].finish("late");
    expect(outcome(await late)).toBe("late");
    expect(outcome(await a.pay())).toBe("IN_PROGRESS");
    resolver.runs[1].finish();
  });

  test("the lease is renewed for as long as the resolver runs", async () => {
    useStoppedClock();
    const resolver = heldResolver();
    const renewals = journal();
    const store = newStore();
    const extend = async (...args) => {
      const isHeld = await store.extend(...args);
      renewals.add(isHeld);
      return isHeld;
    };
    const first = payApp("", resolver, {
      stores: { REDIS: facade(store, { extend }) },
      leaseMs: LEASE_MS,
      ...PATIENT,
    }).pay();
    await resolver.run();
    for (let count = 1; count <= 5; count++) {
      await age(RENEWAL_MS);
      await skip(RENEWAL_MS);
      expect(await renewals.reaches(count)).toBe(true);
    }
    expect(outcome(await payApp("", resolver, server()).pay())).toBe("IN_PROGRESS");
    expect(resolver.runs[0].signal.aborted).toBe(false);
    resolver.runs[0].finish("paid");
    expect(outcome(await first)).toBe("paid");
  });

  test("a resolver that never ends frees the user after maxHoldMs", async () => {
    const resolver = heldResolver();
    const app = payApp("", resolver, server({ maxHoldMs: 100 }));
    app.pay();
    expect((await app.event("lost")).durationMs).toBeGreaterThanOrEqual(100);
    expect(resolver.runs[0].signal.reason.message).toContain("maxHoldMs");
    const retry = app.pay();
    (await resolver.run(2)).finish("paid");
    expect(outcome(await retry)).toBe("paid");
  });

  const declined = new Error("declined");
  test.each([
    [
      "throws",
      () => {
        throw declined;
      },
    ],
    ["rejects", () => Promise.reject(declined)],
    ["returns an Error", () => declined],
  ])(
    "when the resolver %s, the caller sees that very error and can retry at once",
    async (_how, fail) => {
      const resolver = jest.fn(() => "paid").mockImplementationOnce(fail);
      const [one, other] = times(2, () =>
        payApp("windowMs: 60000, replay: true", resolver, server()),
      );
      expect((await one.pay()).errors[0].originalError).toBe(declined);
      expect(outcome(await other.pay())).toBe("paid");
    },
  );

  test("the answer leaves only after the release, so the next call on any server runs", async () => {
    const resolver = countingResolver();
    const servers = times(2, () => payApp("", resolver, server()));
    for (let i = 1; i <= 100; i++) expect(outcome(await servers[i % 2].pay())).toBe(i);
  });

  test("the resolver gets the same this and arguments, and its value is passed on", async () => {
    const [self, value, args] = [{}, {}, [{}, {}, { user: "alice" }, { fieldName: "pay" }]];
    const resolver = jest.fn(() => value);
    const schema = schemaOf(`type Mutation { pay: Int @debounce(prefix: "p") }`);
    schema.getMutationType().getFields().pay.resolve = resolver;
    const { resolve } = appOf(schema, server()).schema.getMutationType().getFields().pay;
    expect(await resolve.apply(self, args)).toBe(value);
    expect(resolver.mock.contexts[0]).toBe(self);
    args.slice(0, 3).forEach((arg, i) => expect(resolver.mock.calls[0][i]).toBe(arg));
    expect(resolver.mock.calls[0][3].fieldName).toBe("pay");
  });

  describe("the lock covers all returned work", () => {
    const listApp = (type, resolve) =>
      appOf(
        schemaOf(`type Mutation { pay: ${type} @debounce(prefix: "p", windowMs: 60000) }`, {
          Mutation: { pay: resolve },
        }),
        server(),
      );

    test.each([
      ["a thenable", "Int", (work) => work, 2],
      ["a list of them", "[Int]", (work) => [1, work], [1, 2]],
      ["a promise of a nested list", "[[Int!]]!", async (work) => [Promise.resolve([work])], [[2]]],
      ["a set", "[Int]", (work) => new Set([work]), [2]],
      [
        "a generator",
        "[Int]",
        function* (work) {
          yield work;
        },
        [2],
      ],
    ])("%s, which is started once", async (_what, type, wrap, expected) => {
      const [started, work] = [deferred(), deferred()];
      const then = jest.fn((...handlers) => {
        started.resolve();
        return work.promise.then(...handlers);
      });
      const { call } = listApp(type, () => wrap({ then }));
      const first = call("mutation { pay }");
      await started.promise;
      expect(outcome(await call("mutation { pay }"))).toBe("IN_PROGRESS");
      work.resolve(2);
      expect(outcome(await first)).toEqual(expected);
      expect(then).toHaveBeenCalledTimes(1);
    });

    test.each([
      [
        "a generator object",
        "[Int]",
        (work) => ({
          *[Symbol.iterator]() {
            yield work();
          },
        }),
      ],
      [
        "an async generator",
        "[Int]",
        async function* (work) {
          yield work();
        },
      ],
    ])("the body of %s, which runs once", async (_what, type, wrap) => {
      const work = heldResolver();
      const { call } = listApp(type, () => wrap(work));
      const first = call("mutation { pay }");
      const run = await work.run();
      expect(outcome(await call("mutation { pay }"))).toBe("IN_PROGRESS");
      run.finish(2);
      expect(outcome(await first)).toEqual([2]);
      expect(work.runs).toHaveLength(1);
    });

    test.each([
      ["some items failed holds its window", 2, "COMPLETED"],
      ["all items failed opens none", declined, [3]],
    ])("a list waits for each item, and one in which %s", async (_what, last, retried) => {
      const slow = deferred();
      const resolver = jest
        .fn(() => [3])
        .mockImplementationOnce(() => [Promise.reject(declined), slow.promise]);
      const { call, event } = listApp("[Int]", resolver);
      const first = call("mutation { pay }");
      await event("acquired");
      await new Promise(setImmediate);
      expect(outcome(await call("mutation { pay }"))).toBe("IN_PROGRESS");
      slow.resolve(last);
      const { data, errors } = await first;
      expect(data.pay).toEqual([null, last === declined ? null : last]);
      expect(errors[0].originalError).toBe(declined);
      expect(outcome(await call("mutation { pay }"))).toEqual(retried);
    });

    test.each([
      ["succeeds holds the window", "finish", "COMPLETED"],
      ["fails opens none", "fail", [3]],
    ])(
      "a generator that throws waits for the item it started, and one that %s",
      async (_what, end, retried) => {
        const work = heldResolver();
        const resolver = jest
          .fn(() => [3])
          .mockImplementationOnce(function* () {
            yield work();
            throw declined;
          });
        const { call } = listApp("[Int]", resolver);
        const first = call("mutation { pay }");
        const run = await work.run();
        await new Promise(setImmediate);
        expect(outcome(await call("mutation { pay }"))).toBe("IN_PROGRESS");
        run[end](1);
        expect((await first).errors[0].originalError).toBe(declined);
        expect(outcome(await call("mutation { pay }"))).toEqual(retried);
      },
    );

    test("a rejected item beside a forbidden null is the error it would be unguarded", async () => {
      const { call } = listApp("[Int!]", () => [Promise.reject(declined), Promise.resolve(null)]);
      expect(outcome(await call("mutation { pay }"))).toBe("declined");
    });
  });
});

describeWithRedis("two real processes that share a Redis", () => {
  test("of 200 simultaneous calls one runs, and then the next", async () => {
    const redis = await redisForTest();
    const messages = journal();
    const workers = await Promise.all(times(2, () => startWorker(redis, "", PATIENT, messages)));
    for (const worker of workers) worker.pay(100);
    await workers[0].says("answer", 199);
    for (const worker of workers) worker.finish("paid");
    await workers[0].says("answer", 200);
    expect(tally(messages.entries.map(({ type, outcome }) => outcome ?? type))).toEqual({
      running: 1,
      IN_PROGRESS: 199,
      paid: 1,
    });
    workers[1].pay();
    expect((await workers[1].says("answer", 201)).outcome).toBe("paid");
  });
});

test("a synchronous resolver behind a LOCAL lock stays synchronous", () => {
  const { schema } = payApp("lock: LOCAL", () => "paid");
  const contextValue = { user: "sync" };
  expect(outcome(graphqlSync({ schema, source: "mutation { pay }", contextValue }))).toBe("paid");
});

test("a rebuilt schema sees the LOCAL locks in force", async () => {
  const resolver = heldResolver();
  payApp("lock: LOCAL", resolver).pay();
  const run = await resolver.run();
  expect(outcome(await payApp("lock: LOCAL", resolver, { leaseMs: 5000 }).pay())).toBe(
    "IN_PROGRESS",
  );
  run.finish();
});

test("there is a signal only inside a guarded resolver", async () => {
  const hasSignal = (_source, _args, _context, info) =>
    getDebounceSignal(info) instanceof AbortSignal;
  const sdl = `type Query { guarded: Boolean @debounce(prefix: "p", lock: LOCAL), plain: Boolean }`;
  const { call } = appOf(schemaOf(sdl, { Query: { guarded: hasSignal, plain: hasSignal } }));
  expect((await call("{ guarded plain }")).data).toEqual({ guarded: true, plain: false });
});
