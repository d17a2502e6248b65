import { drainDebounce } from "graphql-debounce-directive";
import {
  PAY_KEY,
  REPLAY,
  WINDOW,
  countingResolver,
  heldResolver,
  outcome,
  payApp,
} from "../support/app.js";
import {
  PATIENT,
  clientOf,
  proxyForTest,
  redisForTest,
  withEachIoredis,
} from "../support/stores.js";
import { LEASE_MS, RENEWAL_MS, ageKeys, skip, useSteadyClock } from "../support/time.js";
import { until } from "../support/wait.js";

withEachIoredis(({ Redis }) => {
  let server, proxy, admin;
  beforeEach(async () => {
    useSteadyClock();
    server = await redisForTest();
    proxy = await proxyForTest(server.port);
    admin = clientOf(server, { retryStrategy: () => 20, maxRetriesPerRequest: null });
    // With the scripts loaded, a reply that the proxy loses is that of the real operation.
    for (const directive of ["", "windowMs: 1"]) {
      await elsewhere(directive, () => 1).pay({ user: "loader" });
    }
  });
  const behindProxy = (directive, resolver, options, clientOptions) =>
    payApp(directive, resolver, {
      redis: clientOf(proxy, clientOptions, Redis),
      leaseMs: LEASE_MS,
      ...PATIENT,
      ...options,
    });
  const elsewhere = (directive, resolver) =>
    payApp(directive, resolver, { redis: admin, ...PATIENT });

  describe.each([
    [{}],
    [{ autoResendUnfulfilledCommands: false }],
    [{ maxRetriesPerRequest: 0, enableOfflineQueue: false }],
  ])("on a client with %j", (clientOptions) => {
    test.each([
      ["acquire", /acquire/],
      ["extend", /extend/],
      ["release", /record:/],
    ])(
      "when the reply to %s is lost, the caller wins, runs once and leaves its record",
      async (step, pattern) => {
        const resolver = heldResolver();
        const { pay, events } = behindProxy(REPLAY, resolver, {}, clientOptions);
        const lost = proxy.loseReplyTo(pattern);
        const first = pay();
        const run = await resolver.run();
        if (step === "extend") await Promise.all([skip(RENEWAL_MS), lost]);
        run.finish("paid");
        await lost;
        expect(outcome(await first)).toBe("paid");
        expect(outcome(await elsewhere(REPLAY, resolver).pay())).toBe("paid");
        expect(resolver.runs).toHaveLength(1);
        expect(events.map(({ type }) => type)).toEqual(["acquired", "released"]);
      },
    );
  });

  test("when the reply to a plain lock's SET is lost, the caller wins", async () => {
    const lost = proxy.loseReplyTo(/\bset\b/i);
    expect(outcome(await behindProxy("", countingResolver()).pay())).toBe(1);
    await lost;
  });

  test("a plain release that is sent again does not free the next holder's lock", async () => {
    const resolver = heldResolver();
    const { pay, events } = behindProxy("", resolver);
    const first = pay();
    const run = await resolver.run();
    const lost = proxy.loseReplyTo(/evalsha/i);
    run.finish("paid");
    await lost;
    const letThrough = proxy.holdRequest(/evalsha/i);
    expect(await admin.set(PAY_KEY, "lock:successor", "NX")).toBe("OK");
    letThrough();
    expect(outcome(await first)).toBe("paid");
    expect(await admin.get(PAY_KEY)).toBe("lock:successor");
    expect(events.map(({ type }) => type)).toEqual(["acquired", "released"]);
  });

  test("when the reply to a batch is lost, each of its callers wins", async () => {
    const { pay } = behindProxy(WINDOW, (_source, _args, { user }) => user);
    const lost = proxy.loseReplyTo(/\nacquire=.*\nacquire=/);
    const users = ["a", "b", "c", "d"];
    expect((await Promise.all(users.map((user) => pay({ user })))).map(outcome)).toEqual(users);
    await lost;
  });

  test.each([[{}], [{ commandTimeout: 100 }]])(
    "an acquire that lands after its deadline is given back (client options %j)",
    async (clientOptions) => {
      const resolver = countingResolver();
      const { pay } = behindProxy(
        "",
        resolver,
        { storeTimeoutMs: 200, leaseMs: 600_000 },
        clientOptions,
      );
      await until(async () => outcome(await pay({ user: "warm-up" })) === 1);
      await drainDebounce();
      await admin.config("RESETSTAT");
      const letThrough = proxy.holdRequest(/\bset\b/i);
      expect(outcome(await pay())).toBe("DEBOUNCE_UNAVAILABLE");
      letThrough();
      await until(async () => /cmdstat_del/.test(await admin.info("commandstats")));
      expect(outcome(await elsewhere("", resolver).pay())).toBe(2);
    },
  );

  test("a lock whose reply was lost is given back if Redis refuses the resent acquire", async () => {
    const { pay } = behindProxy("", countingResolver(), { leaseMs: 600_000 });
    const lost = proxy.loseReplyTo(/\bset\b/i);
    const response = pay();
    await lost;
    const letThrough = proxy.holdRequest(/\bset\b/i);
    expect(await admin.exists(PAY_KEY)).toBe(1);
    await admin.acl("SETUSER", "default", "-set");
    letThrough();
    expect(outcome(await response)).toBe("DEBOUNCE_UNAVAILABLE");
    await until(async () => (await admin.exists(PAY_KEY)) === 0);
  });

  const restart = () => server.kill().then(server.start);
  describe.each([
    ["dies", () => server.kill()],
    ["restarts", restart],
    ["hangs", () => server.freeze()],
    ["has its scripts flushed", () => admin.script("FLUSH")],
  ])("when Redis %s while the resolver runs", (fault, inflict) => {
    test("the caller gets the resolver's own result or error", async () => {
      const resolver = heldResolver();
      const { pay } = behindProxy(REPLAY, resolver);
      const calls = [pay(), pay({ user: "bob" })];
      await resolver.run(2);
      await inflict();
      const declined = new Error("declined");
      resolver.runs[0].finish("paid");
      resolver.runs[1].fail(declined);
      if (fault === "hangs") await skip(PATIENT.storeTimeoutMs);
      expect(outcome(await calls[0])).toBe("paid");
      expect((await calls[1]).errors[0].originalError).toBe(declined);
    });
  });

  test.each([
    ["a restart", restart],
    ["a flush of scripts and keys", () => admin.multi().script("FLUSH").flushall().exec()],
  ])(
    "a lock that vanished in %s fires the signal, and a success still leaves its record",
    async (_fault, inflict) => {
      const resolver = heldResolver();
      const app = behindProxy(REPLAY, resolver);
      const first = app.pay();
      const run = await resolver.run();
      await inflict();
      await skip(RENEWAL_MS);
      await app.event("lost");
      expect(run.signal.aborted).toBe(true);
      run.finish("paid");
      expect(outcome(await first)).toBe("paid");
      await until(() => admin.exists(PAY_KEY));
      expect(outcome(await elsewhere(REPLAY, resolver).pay())).toBe("paid");
      expect(resolver.runs).toHaveLength(1);
    },
  );

  test("a success during an outage is replayed here at once, and everywhere when Redis is back", async () => {
    const resolver = heldResolver();
    const { pay } = behindProxy(REPLAY, resolver, { onStoreError: "allow" });
    const first = pay();
    const run = await resolver.run();
    await server.kill();
    run.finish("paid");
    expect([await first, await pay()].map(outcome)).toEqual(["paid", "paid"]);
    await server.start();
    await until(() => admin.exists(PAY_KEY));
    expect(outcome(await elsewhere(REPLAY, resolver).pay())).toBe("paid");
    expect(resolver.runs).toHaveLength(1);
  });

  test("a failed renewal is tried again, so a short outage loses no lock", async () => {
    const resolver = heldResolver();
    const app = behindProxy("", resolver, {}, { retryStrategy: () => 20 });
    app.pay();
    const run = await resolver.run();
    proxy.cut();
    await Promise.all([skip(RENEWAL_MS), ageKeys(admin, RENEWAL_MS)]);
    await app.event("storeError");
    const timeLeft = await admin.pttl(PAY_KEY);
    proxy.mend();
    await until(async () => (await admin.pttl(PAY_KEY)) > timeLeft);
    expect(run.signal.aborted).toBe(false);
    run.finish();
  });

  test.each(["lock", "record"])(
    "a holder that is cut off hears of it, and never touches its successor's %s",
    async (what) => {
      const resolver = heldResolver();
      const redis = clientOf(proxy, { retryStrategy: () => 20 }, Redis);
      const late = payApp(REPLAY, resolver, { redis, leaseMs: LEASE_MS, ...PATIENT }).pay();
      const run = await resolver.run();
      proxy.cut();
      await skip(LEASE_MS);
      expect(run.signal.aborted).toBe(true);
      await ageKeys(admin, LEASE_MS);
      const successor = elsewhere(REPLAY, resolver).pay();
      const next = await resolver.run(2);
      if (what === "record") await Promise.all([next.finish("successor's"), successor]);
      const before = await admin.get(PAY_KEY);
      expect(before).toMatch(what);

      proxy.mend();
      await until(() => redis.status === "ready");
      run.finish("late");
      expect(outcome(await late)).toBe("late");
      expect(await admin.get(PAY_KEY)).toBe(before);
      next.finish();
    },
  );
});
