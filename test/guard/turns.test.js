import { AsyncLocalStorage } from "node:async_hooks";
import { graphqlSync } from "graphql";
import { drainDebounce, runDebounced } from "graphql-debounce-directive";
import { REPLAY, heldResolver, outcome, outcomes, payApp } from "../support/app.js";
import { runProgram } from "../support/programs.js";
import { describeWithRedis, local, redisForTest } from "../support/stores.js";
import { times } from "../support/wait.js";

const LARGE = "x".repeat(300_000);
const ON_A_BUSY_MACHINE_MS = 240_000;

async function expectFloodToPass(settings, env) {
  const args = [JSON.stringify({ ...settings, count: 200 })];
  const nodeOptions = ["--max-old-space-size=100"];
  const seen = JSON.parse(await runProgram("replay-flood", { args, nodeOptions, env }));
  expect(seen.alice).toEqual({ alice: 200 });
  expect(seen.bob).toEqual(["bob", "bob"]);
  expect(seen.answeredBeforeBob).toBeLessThan(100);
}

// Made all at once, the copies would not fit.
describe("200 duplicates each get their own copy of 550 kB on a heap of 100 MB", () => {
  test(
    "as waiters of a LOCAL lock",
    () => expectFloodToPass({ lock: "LOCAL" }),
    ON_A_BUSY_MACHINE_MS,
  );

  describeWithRedis("on Redis", () => {
    test.each([
      ["as waiters", false],
      ["as late retries", true],
    ])(
      "%s",
      async (_what, isLate) =>
        expectFloodToPass({ lock: "REDIS", isLate }, { REDIS_URL: (await redisForTest()).url }),
      ON_A_BUSY_MACHINE_MS,
    );
  });
});

/** Alice's 20 duplicates of a large result, of which `answered` counts those that have ended. */
async function flood(options) {
  const resolver = heldResolver();
  const app = payApp(REPLAY, resolver, local(options));
  const first = app.pay();
  const state = { ...app, resolver, answered: 0 };
  state.duplicates = times(20, () => app.pay().finally(() => state.answered++));
  (await resolver.run()).finish(LARGE);
  await first;
  return state;
}

test("a small replay does not wait behind large ones", async () => {
  const app = await flood();
  const bob = [app.pay({ user: "bob" }), app.pay({ user: "bob" })];
  (await app.resolver.run(2)).finish("small");
  expect(await outcomes(bob)).toEqual(["small", "small"]);
  // Bob's record takes one turn to be made, since the field's last one was large.
  expect(app.answered).toBeLessThanOrEqual(2);
  await Promise.all(app.duplicates);
});

test("a drain waits for the duplicates that have not had their turn", async () => {
  const app = await flood();
  expect(app.answered).toBeLessThan(20);
  expect(await drainDebounce()).toBe(true);
  expect(app.answered).toBe(20);
});

test("large replays need no fake clock to be advanced", async () => {
  jest.useFakeTimers();
  expect(await outcomes((await flood()).duplicates)).toEqual(Array(20).fill(LARGE));
});

test("a duplicate keeps its own async context while it waits for its turn", async () => {
  const storage = new AsyncLocalStorage();
  const heard = [];
  const onEvent = ({ type }) => type === "replayed" && heard.push(storage.getStore());
  const { pay } = payApp(REPLAY, async () => LARGE, local({ onEvent }));
  await Promise.all(times(4, (i) => storage.run(i, pay)));
  storage.disable();
  expect(heard).toEqual([1, 2, 3]);
});

test("a large replay that can be synchronous is so, even while others wait", async () => {
  const { schema, duplicates } = await flood();
  const request = {
    schema,
    source: "mutation ($input: Any) { pay(input: $input) }",
    variableValues: { input: undefined },
    contextValue: { user: "alice" },
  };
  expect(outcome(graphqlSync(request))).toHaveLength(LARGE.length);
  await Promise.all(duplicates);
});

test.each([
  ["under manual", { manual: true }],
  ["behind an async hook", { getUser: async ({ user }) => user }],
])("late retries of a LOCAL lock take turns %s", async (_what, options) => {
  const resolve = (_source, _args, _context, info) => runDebounced(info, () => LARGE);
  const { pay, events } = payApp(REPLAY, resolve, local(options));
  await pay();
  const retries = times(20, () => pay());
  await retries[0];
  expect(events.filter(({ type }) => type === "replayed")).toHaveLength(1);
  expect(await outcomes(retries)).toEqual(Array(20).fill(LARGE));
});
