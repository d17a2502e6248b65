import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, heldResolver, outcome, outcomes, payApp, tally } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { PATIENT, facade, onBothStores } from "../support/stores.js";
import { LEASE_MS } from "../support/time.js";
import { deferred, journal, times } from "../support/wait.js";

onBothStores(({ server, newStore, age }) => {
  /** A server whose tryAcquire answers are written down. */
  function watchedServer(resolver, options) {
    const store = newStore();
    const asks = journal();
    const tryAcquire = async (...args) => {
      const answer = await store.tryAcquire(...args);
      asks.add(answer.state);
      return answer;
    };
    const stores = { REDIS: facade(store, { tryAcquire }) };
    return {
      ...payApp(REPLAY, resolver, { stores, ...PATIENT, waitMs: 60_000, ...options }),
      asks,
    };
  }

  async function thirtyWaiters() {
    const resolver = heldResolver();
    const servers = times(3, () => watchedServer(resolver));
    const first = servers[0].pay();
    await resolver.run();
    const waiters = times(30, (i) => servers[i % 3].pay());
    await Promise.all(servers.slice(1).map(({ asks }) => asks.reaches(4)));
    return { resolver, servers, first, waiters };
  }

  test("30 waiters on three servers get one result, and the holder's server never polls", async () => {
    const { resolver, servers, first, waiters } = await thirtyWaiters();
    resolver.runs[0].finish("paid");
    expect(tally(await outcomes([first, ...waiters]))).toEqual({ paid: 31 });
    expect(resolver.runs).toHaveLength(1);
    expect(servers[0].asks.entries).toEqual(["acquired"]);
  });

  test("if the running call fails, no waiter runs, and a later retry does", async () => {
    const { resolver, servers, first, waiters } = await thirtyWaiters();
    resolver.runs[0].fail(new Error("timed out"));
    expect(outcome(await first)).toBe("timed out");
    const onEachServer = ["timed out", "IN_PROGRESS", "IN_PROGRESS"];
    expect(await outcomes(waiters)).toEqual(times(30, (i) => onEachServer[i % 3]));
    expect(resolver.runs).toHaveLength(1);

    const retry = servers[1].pay();
    (await resolver.run(2)).finish("paid");
    expect(outcome(await retry)).toBe("paid");
  });

  test("only a waiter with the same arguments and claims gets the failure", async () => {
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, server());
    const payIn = (orgId, input) => pay({ user: { id: 1, orgId } }, input);
    const calls = [payIn("a", 5), payIn("a", 5), payIn("a", 6), payIn("b", 5)];
    (await resolver.run()).fail(new Error("declined"));
    expect(await outcomes(calls)).toEqual(["declined", "declined", "IN_PROGRESS", "IN_PROGRESS"]);
    expect(resolver.runs).toHaveLength(1);
  });

  test("a waiter does not run when the running call loses its lock", async () => {
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, server({ maxHoldMs: 200, waitMs: 60_000 }));
    pay();
    expect(outcome(await pay())).toBe("IN_PROGRESS");
    expect(resolver.runs).toHaveLength(1);
  });

  test("a holder that finds its lease gone as it succeeds still gives its waiter the result", async () => {
    // As when the event loop is blocked: time passes, and no timer runs.
    let blockedMs = 0;
    const now = performance.now.bind(performance);
    const clock = jest.spyOn(performance, "now").mockImplementation(() => now() + blockedMs);
    afterTest(() => clock.mockRestore());
    const resolver = heldResolver();
    const { pay, events } = payApp(REPLAY, resolver, server({ leaseMs: LEASE_MS }));
    const calls = [pay(), pay()];
    const run = await resolver.run();
    await new Promise(setImmediate);
    await age(LEASE_MS);
    blockedMs = LEASE_MS;
    run.finish("paid");
    const secondRun = resolver.run(2).then(() => "ran again");
    expect(await Promise.race([outcomes(calls), secondRun])).toEqual(["paid", "paid"]);
    expect(events.map(({ type }) => type)).toContain("lost");
  });

  test("a caller still waiting after waitMs gets the duplicate error", async () => {
    const resolver = heldResolver();
    const [here, there] = times(2, () => payApp(REPLAY, resolver, server({ waitMs: 50 })));
    here.pay();
    await resolver.run();
    expect(await outcomes([here.pay(), there.pay()])).toEqual(["IN_PROGRESS", "IN_PROGRESS"]);
  });

  test("beyond 1,000 waiters, further ones are refused at once", async () => {
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, server({ waitMs: 60_000 }));
    pay();
    const run = await resolver.run();
    const duplicates = times(1005, () => pay());
    expect(tally(await outcomes(duplicates.slice(1000)))).toEqual({ IN_PROGRESS: 5 });
    run.finish("paid");
    expect(tally(await outcomes(duplicates.slice(0, 1000)))).toEqual({ paid: 1000 });
  });

  test("a waiter with the same idempotency key and other arguments gets the mismatch", async () => {
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, server());
    const calls = [pay({ idempotencyKey: "k" }, 5), pay({ idempotencyKey: "k" }, 6)];
    (await resolver.run()).finish("paid");
    expect(await outcomes(calls)).toEqual(["paid", "IDEMPOTENCY_KEY_MISMATCH"]);
  });

  test("an anonymous duplicate does not wait", async () => {
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, server({ waitMs: 60_000, anonymous: "arguments" }));
    pay({ user: null });
    expect(outcome(await pay({ user: null }))).toBe("IN_PROGRESS");
  });
});

test("the waiters of one key share one poll, which backs off and ends with the last of them", async () => {
  jest.useFakeTimers();
  const polledAt = [];
  const tryAcquire = () => polledAt.push(performance.now()) && { state: "locked" };
  const stores = { REDIS: facade(new LocalLockStore(), { tryAcquire }) };
  const { pay } = payApp(REPLAY, heldResolver(), { stores, waitMs: 1000 });
  const waiters = times(50, () => pay());
  await jest.advanceTimersByTimeAsync(5000);
  expect(tally(await outcomes(waiters))).toEqual({ IN_PROGRESS: 50 });
  expect(polledAt.slice(50)).toEqual([10, 30, ...times(19, (i) => 70 + 50 * i)]);
});

test.each(["allow", "local"])(
  "a waiter whose store fails does not run, even with %p",
  async (onStoreError) => {
    const resolver = heldResolver();
    const tryAcquire = jest
      .fn()
      .mockResolvedValueOnce({ state: "locked" })
      .mockRejectedValue(new Error("down"));
    const stores = { REDIS: facade(new LocalLockStore(), { tryAcquire }) };
    expect(outcome(await payApp(REPLAY, resolver, { stores, onStoreError }).pay())).toBe(
      "DEBOUNCE_UNAVAILABLE",
    );
    expect(resolver.runs).toHaveLength(0);
  },
);

test("a call is not refused by an answer that the store gave before it arrived", async () => {
  const store = new LocalLockStore();
  const stale = deferred();
  const tryAcquire = jest.fn(store.tryAcquire.bind(store)).mockReturnValueOnce(stale.promise);
  const { pay } = payApp("", () => "paid", { stores: { REDIS: facade(store, { tryAcquire }) } });
  const calls = [pay(), pay()];
  stale.resolve({ state: "locked" });
  expect(await outcomes(calls)).toEqual(["IN_PROGRESS", "paid"]);
});
