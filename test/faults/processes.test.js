import { PAY_KEY, REPLAY, heldResolver, outcome, payApp } from "../support/app.js";
import {
  PATIENT,
  clientOf,
  describeWithRedis,
  proxyForTest,
  redisForTest,
} from "../support/stores.js";
import { sleep } from "../support/wait.js";
import { startWorker } from "../support/workers.js";

describeWithRedis("a server process", () => {
  async function holderAndSuccessor() {
    const redis = await redisForTest();
    const worker = await startWorker(redis, "windowMs: 86400000, replay: true", {
      leaseMs: 1000,
      ...PATIENT,
    });
    worker.pay();
    await worker.says("running");
    const resolver = heldResolver();
    const admin = clientOf(redis);
    const { pay } = payApp(REPLAY, resolver, { redis: admin, ...PATIENT, waitMs: 20_000 });
    // The first retry waits until the lease has ended, and is then refused.
    const waitForLease = async () => expect(outcome(await pay())).toBe("IN_PROGRESS");
    return { worker, resolver, admin, pay, waitForLease };
  }

  test("that is killed blocks a retry for one lease, however long the window", async () => {
    const { worker, resolver, admin, pay, waitForLease } = await holderAndSuccessor();
    await worker.kill();
    expect(await admin.pttl(PAY_KEY)).toBeLessThanOrEqual(1000);
    await waitForLease();
    const retry = pay();
    (await resolver.run()).finish("paid");
    expect(outcome(await retry)).toBe("paid");
  });

  test.each(["lock", "record"])(
    "that is frozen past its lease hears of it, and never touches its successor's %s",
    async (what) => {
      const { worker, resolver, admin, pay, waitForLease } = await holderAndSuccessor();
      worker.freeze();
      await waitForLease();
      const successor = pay();
      const run = await resolver.run();
      if (what === "record") await Promise.all([run.finish("successor's"), successor]);
      const before = await admin.get(PAY_KEY);
      expect(before).toMatch(what);

      worker.finish("late");
      worker.thaw();
      await worker.says("aborted");
      expect((await worker.says("answer")).outcome).toBe("late");
      expect(await admin.get(PAY_KEY)).toBe(before);
      run.finish();
    },
  );

  test("that is about to end by itself first stores the record that it owes", async () => {
    const redis = await redisForTest();
    const worker = await startWorker(redis, REPLAY, { leaseMs: 60_000, ...PATIENT });
    worker.pay();
    await worker.says("running");
    await redis.kill();
    worker.finish("paid");
    await worker.says("answer");
    const exitCode = worker.stop();
    await redis.start();
    expect(await exitCode).toBe(0);
    expect(await clientOf(redis).get(PAY_KEY)).toMatch(/^record:.*result/);
  });

  test.each(["cut", "blackhole"])(
    "that was frozen during a %s serves its first calls once Redis is back",
    async (fault) => {
      const proxy = await proxyForTest((await redisForTest()).port);
      const worker = await startWorker(proxy, "", {});
      proxy[fault]();
      for (let count = 1; count <= 2; count++) {
        worker.pay();
        expect((await worker.says("answer", count)).outcome).toBe("DEBOUNCE_UNAVAILABLE");
      }
      worker.freeze();
      await sleep(1500); // The time that the process sleeps through is the fault.
      proxy.mend();
      worker.finish("paid");
      worker.pay();
      worker.thaw();
      expect((await worker.says("answer", 3)).outcome).toBe("paid");
    },
  );

  test.each([
    ["is healthy", () => {}],
    ["is down", (redis) => redis.kill()],
    ["hangs", (redis) => redis.freeze()],
  ])("exits by itself, with no unhandled rejection, while Redis %s", async (_state, inflict) => {
    const redis = await redisForTest();
    const worker = await startWorker(redis, REPLAY, { leaseMs: 2000 });
    worker.pay();
    await worker.says("running");
    await inflict(redis);
    worker.finish("paid");
    expect((await worker.says("answer")).outcome).toBe("paid");
    expect(await worker.stop()).toBe(0);
    expect(worker.output()).not.toMatch(/unhandled/i);
  });
});

test.each([
  ["a LOCAL record in force", true],
  ["a LOCAL resolver that never ends", false],
])("%s does not keep the process alive", async (_what, finishes) => {
  const worker = await startWorker({}, `lock: LOCAL, ${REPLAY}`, {});
  worker.pay();
  await worker.says("running");
  if (finishes) await Promise.all([worker.finish("paid"), worker.says("answer")]);
  expect(await worker.stop()).toBe(0);
});
