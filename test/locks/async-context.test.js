import { AsyncLocalStorage } from "node:async_hooks";
import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, heldResolver, payApp } from "../support/app.js";
import { runProgram } from "../support/programs.js";
import { describeWithRedis, facade, redisForTest } from "../support/stores.js";
import { LEASE_MS, skip, useStoppedClock } from "../support/time.js";
import { journal } from "../support/wait.js";

const request = new AsyncLocalStorage();
const as = (user, pay, more) => request.run(user, () => pay({ user, ...more }));

test("what a shared timer calls for Bob runs in Bob's context, though Alice started it", async () => {
  useStoppedClock();
  const seen = journal();
  const note = (what, user) => seen.add({ what, user, context: request.getStore() });
  const extend = async (key) => {
    note("extend", key.split(":")[2]);
    throw new Error("down");
  };
  const resolver = heldResolver();
  const { pay } = payApp("", resolver, {
    stores: { REDIS: facade(new LocalLockStore(), { extend }) },
    leaseMs: LEASE_MS,
    onEvent: ({ type, context }) => note(type, context.user),
  });
  for (const [i, user] of ["alice", "bob"].entries()) {
    as(user, pay);
    (await resolver.run(i + 1)).signal.addEventListener("abort", () => note("abort", user));
  }
  // A real timer would run in the context that started it, and a fake one runs in that of `skip`.
  await request.run("alice", () => skip(LEASE_MS));
  const forBob = seen.entries.filter(({ user }) => user === "bob").map(({ what }) => what);
  expect([...new Set(forBob)]).toEqual(["acquired", "extend", "storeError", "abort", "lost"]);
  expect(seen.entries.filter(({ user, context }) => user !== context)).toEqual([]);
});

test("a waiter hears of the first call's failure in its own context", async () => {
  const seen = journal();
  const resolver = heldResolver();
  const { pay } = payApp(REPLAY, resolver, {
    stores: { REDIS: new LocalLockStore() },
    onEvent: ({ type }) => seen.add(`${type} in ${request.getStore()}`),
  });
  const calls = ["first", "second"].map((name) => request.run(name, pay));
  (await resolver.run()).fail(new Error("declined"));
  await Promise.all(calls);
  expect(seen.entries).toEqual(["acquired in first", "released in first", "duplicate in second"]);
});

describeWithRedis("a finished request's context", () => {
  test.each(["LOCAL", "REDIS", "down"])("is not kept alive by the timers of %s", async (kind) => {
    const { url } = await redisForTest();
    const options = { nodeOptions: ["--expose-gc"], args: [kind], env: { REDIS_URL: url } };
    expect(await runProgram("first-request", options)).toMatch(/^collected$/m);
  });
});
