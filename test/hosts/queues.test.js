// A queue starts a task from wherever the last one ended, so the task loses its async context.
import { AsyncResource } from "node:async_hooks";
import Bottleneck from "bottleneck";
import DataLoader from "dataloader";
import { RedisLockStore, runDebounced } from "graphql-debounce-directive";
import pLimit from "p-limit";
import PQueue from "p-queue";
import { REPLAY, WINDOW, outcomes, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { PATIENT, clientOf, redisForTest } from "../support/stores.js";
import { deferred, times } from "../support/wait.js";

/** Each answers with a function that runs a task in its turn. */
const QUEUES = {
  "p-limit 3": (concurrency) => pLimit(concurrency),
  "p-queue"(concurrency) {
    const queue = new PQueue({ concurrency });
    return (task) => queue.add(task);
  },
  Bottleneck(maxConcurrent) {
    const limiter = new Bottleneck({ maxConcurrent });
    return (task) => limiter.schedule(task);
  },
  "a DataLoader's batch function"() {
    const runAll = (tasks) => Promise.all(tasks.map((task) => task().catch((error) => error)));
    const loader = new DataLoader(runAll, { cache: false });
    return (task) => loader.load(task);
  },
};

const USERS = times(12, (index) => `user${index}`);

/** Lets its callers go on together, once every user's call has reached it. */
function meetingPoint() {
  const { promise, resolve } = deferred();
  let count = 0;
  return () => {
    if (++count === USERS.length) resolve();
    return promise;
  };
}

async function shop(directive, resolve) {
  const stores = { REDIS: new RedisLockStore(clientOf(await redisForTest())) };
  const app = payApp(directive, resolve, { manual: true, stores, waitMs: 20, ...PATIENT });
  return () => outcomes(USERS.map((user) => app.pay({ user, idempotencyKey: "k1" })));
}

describe.each(Object.entries(QUEUES))("behind %s", (_name, newQueue) => {
  describe.each([
    ["a window", WINDOW, () => "COMPLETED"],
    ["replay", REPLAY, (user) => `receipt for ${user}`],
  ])("on a field with %s", (_kind, directive, answerToRetryOf) => {
    test("a bound inner runDebounced runs under load, once for each user", async () => {
      const [enqueue, meet, charged] = [newQueue(2), meetingPoint(), []];
      const payAll = await shop(directive, (_source, _args, { user }, info) => {
        const charge = async () => {
          charged.push(user);
          return `receipt for ${user}`;
        };
        return runDebounced(info, async () => {
          await meet();
          return enqueue(AsyncResource.bind(() => runDebounced(info, charge)));
        });
      });

      expect(await payAll()).toEqual(USERS.map((user) => `receipt for ${user}`));
      expect(await payAll()).toEqual(USERS.map(answerToRetryOf));
      expect(charged.toSorted()).toEqual(USERS.toSorted());
      expect(warnings).toEqual([]);
    });

    test("a retry beside a running try stays a duplicate", async () => {
      // Each first try keeps its place in the queue, which leaves one place for all the retries.
      const [enqueue, meet, charged] = [newQueue(USERS.length + 1), meetingPoint(), []];
      const resolver = async (_source, _args, { user }, info) => {
        const [started, provider] = [deferred(), deferred()];
        const attempt = () =>
          runDebounced(info, () => {
            const isFirstTry = !charged.includes(user);
            charged.push(user);
            started.resolve();
            return isFirstTry ? provider.promise : "a second charge";
          });
        const firstTry = enqueue(attempt);
        await started.promise;
        await meet();
        try {
          return await enqueue(attempt);
        } finally {
          provider.resolve("receipt");
          await firstTry;
        }
      };
      const payAll = await shop(directive, resolver);

      expect(await payAll()).toEqual(USERS.map(() => "IN_PROGRESS"));
      expect(charged.toSorted()).toEqual(USERS.toSorted());
    });
  });
});
