import { graphql } from "graphql";
import { LocalLockStore, getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import { REPLAY, WINDOW, appOf, countingResolver, heldResolver } from "../support/app.js";
import { outcome, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { onBothStores } from "../support/stores.js";
import { deferred } from "../support/wait.js";

const local = (options) => ({ stores: { REDIS: new LocalLockStore() }, manual: true, ...options });

onBothStores(({ server }) => {
  /** Authentication and authorization come first, inside the resolver. */
  const behindAuth = (work) => async (source, args, context, info) => {
    Object.assign(context, await context.signIn());
    if (context.isBanned) throw new Error("forbidden");
    return runDebounced(info, () => work(source, args, context, info));
  };
  const as = (user, more) => ({ user: null, signIn: () => ({ user, ...more }) });

  test("the user is read at runDebounced, and the work has the lock and its signal", async () => {
    const work = heldResolver();
    const { pay } = payApp("", behindAuth(work), server({ manual: true }));
    pay(as("alice"));
    pay(as("bob"));
    expect((await work.run(2)).signal.aborted).toBe(false);
    expect(outcome(await pay(as("alice")))).toBe("IN_PROGRESS");
    expect(warnings).toEqual([]);
  });

  test("so is the idempotency key, and a replay comes after authorization", async () => {
    const { pay } = payApp(REPLAY, behindAuth(countingResolver()), server({ manual: true }));
    const answers = [];
    for (const [idempotencyKey, isBanned] of [["a"], ["b"], ["a"], ["a", true]]) {
      answers.push(outcome(await pay(as("alice", { idempotencyKey, isBanned }))));
    }
    expect([answers, warnings]).toEqual([[1, 2, 1, "forbidden"], []]);
  });

  describe("a runDebounced that starts beside a running one, as a retry after a time-out does,", () => {
    /** Answers with both tries, while the first one's work is open. */
    async function tryTwice(use, infoFor = (info) => info) {
      const [work, tries] = [heldResolver(), deferred()];
      const resolver = async (...call) => {
        const attempt = (info) => runDebounced(info, () => work(...call));
        const first = attempt(call[3]);
        await work.run();
        tries.resolve([first, attempt(infoFor(call[3]))]);
      };
      await payApp(use, resolver, server({ manual: true })).pay();
      return [work, ...(await tries.promise)];
    }

    test.each([
      ["the same info", undefined],
      ["a copy of info", (info) => ({ ...info })],
    ])("is refused with %s", async (_what, infoFor) => {
      const [work, first, second] = await tryTwice("", infoFor);
      await expect(second).rejects.toMatchObject({ extensions: { reason: "IN_PROGRESS" } });
      work.runs[0].finish("paid");
      expect(await first).toBe("paid");
      expect(work.runs).toHaveLength(1);
    });

    test("gets the first one's result on a replay field", async () => {
      const [work, ...tries] = await tryTwice(REPLAY);
      work.runs[0].finish("paid");
      expect(work.runs).toHaveLength(1);
      expect(await Promise.all(tries)).toEqual(["paid", "paid"]);
    });
  });
});

const debounced = (work) => (_source, _args, _context, info) => runDebounced(info, work);
const twice = async ({ pay }) => [await pay(), await pay()].map(outcome);

test.each([
  ["nested", (info, work) => runDebounced(info, () => runDebounced(info, work))],
  [
    "nested, after a wait",
    (info, work) =>
      runDebounced(info, () => new Promise(setImmediate).then(() => runDebounced(info, work))),
  ],
  [
    "nested in a call with a copy of info",
    (info, work) => runDebounced({ ...info }, () => runDebounced(info, work)),
  ],
  ["with a copy of info", (info, work) => runDebounced({ ...info }, work)],
  [
    "again after a failure",
    (info, work) =>
      runDebounced(info, () => Promise.reject(1)).catch(() => runDebounced(info, work)),
  ],
])("called %s, it guards the work once", async (_how, use) => {
  const work = countingResolver();
  const app = payApp(WINDOW, (_source, _args, _context, info) => use(info, work), local());
  expect([await twice(app), warnings]).toEqual([[1, "COMPLETED"], []]);
});

describe("a second runDebounced, after the first has succeeded,", () => {
  const twoSteps = async (_source, _args, _context, info) => [
    await runDebounced(info, () => "charged"),
    await runDebounced(info, () => "mailed"),
  ];

  test.each([
    ["a replay", REPLAY, {}, "charged"],
    ["onDuplicate", WINDOW, { onDuplicate: () => "seen" }, "seen"],
  ])("is warned of if %s answers in place of its work", async (_what, use, options, second) => {
    const { pay } = payApp(use, twoSteps, local(options));
    expect(outcome(await pay())).toEqual(["charged", second]);
    expect(warnings).toEqual([expect.stringMatching(/a second runDebounced skipped its work/)]);
  });

  test("runs with no warning on a field with no window", async () => {
    expect(outcome(await payApp("", twoSteps, local()).pay())).toEqual(["charged", "mailed"]);
    expect(warnings).toEqual([]);
  });
});

test("without manual it only runs the work, under the guard's own lock", async () => {
  const app = payApp(WINDOW, debounced(countingResolver()), local({ manual: false }));
  expect(await twice(app)).toEqual([1, "COMPLETED"]);
});

test("a schema that is transformed twice with manual takes one lock", async () => {
  const options = local();
  const { call, events } = appOf(
    payApp(WINDOW, debounced(countingResolver()), options).schema,
    options,
  );
  expect(await twice({ pay: () => call("mutation { pay }") })).toEqual([1, "COMPLETED"]);
  expect([events.length, warnings]).toEqual([3, []]);
});

test("on a field with no directive, or with no info, it only runs the work", async () => {
  const work = countingResolver();
  const schema = schemaOf("type Query { n: Int }", { Query: { n: debounced(work) } });
  expect(await twice({ pay: () => graphql({ schema, source: "{ n }" }) })).toEqual([1, 2]);
  for (const info of [undefined, null, "a route's argument"]) await runDebounced(info, work);
  expect(work.count).toBe(5);
});

test("a resolver that succeeds without it keeps its result, and is warned of once", async () => {
  const resolver = jest.fn((_source, _args, _context, info) => getDebounceSignal(info) ?? "paid");
  resolver.mockRejectedValueOnce(new Error("forbidden")).mockReturnValueOnce(new Error("invalid"));
  const app = payApp(WINDOW, resolver, local());
  expect([await twice(app), warnings]).toEqual([["forbidden", "invalid"], []]);
  expect(await twice(app)).toEqual(["paid", "paid"]);
  expect(warnings).toEqual([expect.stringMatching(/Mutation\.pay.*without calling runDebounced/)]);
});

test("work that is no function is refused, since it would have run already", async () => {
  await expect(runDebounced({}, Promise.resolve())).rejects.toThrow("needs its work as a function");
});

test("a try that has lost its lock sees its own signal, not that of the next try", async () => {
  jest.useFakeTimers();
  const resolver = async (_source, _args, _context, info) => {
    const secondHasBegun = deferred();
    const isAborted = () => getDebounceSignal(info).aborted;
    const first = runDebounced(info, () => secondHasBegun.promise.then(isAborted));
    await jest.advanceTimersByTimeAsync(1000);
    const second = await runDebounced(info, async () => {
      secondHasBegun.resolve();
      await first;
      return isAborted();
    });
    return { first: await first, second };
  };
  const stores = { REDIS: new LocalLockStore() };
  const { pay } = payApp("", resolver, { stores, manual: true, maxHoldMs: 500 });
  expect(outcome(await pay())).toEqual({ first: true, second: false });
});

test('a try that "allow" lets in has no signal, though the try before it had one', async () => {
  const store = new LocalLockStore();
  const resolver = async (_source, _args, _context, info) => {
    const hasSignal = () => runDebounced(info, () => getDebounceSignal(info) !== undefined);
    const first = await hasSignal();
    store.tryAcquire = () => Promise.reject(new Error("down"));
    return { first, second: await hasSignal() };
  };
  const { pay } = payApp("", resolver, local({ stores: { REDIS: store }, onStoreError: "allow" }));
  expect(outcome(await pay())).toEqual({ first: true, second: false });
});
