import { LocalLockStore } from "graphql-debounce-directive";
import { Deadlines } from "../../src/locks/deadlines.js";
import { OwedReleases } from "../../src/locks/owed-releases.js";
import { linkTo } from "../../src/stores/redis/link.js";
import { tally } from "../support/app.js";
import { clientOf, describeWithRedis, redisForTest } from "../support/stores.js";
import { times } from "../support/wait.js";

test("releases owed to a dead store take 64 MiB at most", () => {
  jest.useFakeTimers();
  const down = () => Promise.reject(new Error("down"));
  const owed = new OwedReleases({ tryAcquire: down, release: down }, new Deadlines(1000), 1000);
  const record = { value: "x".repeat(2 ** 20), ttlMs: 60_000 };
  times(100, (i) => owed.add(`k${i}`, "owner", 1000, record));
  expect(times(100, (i) => owed.has(`k${i}`)).filter(Boolean)).toHaveLength(64);
});

describeWithRedis("a client that never gets ready", () => {
  test("has 200,000 commands waiting at most", async () => {
    const server = await redisForTest();
    server.freeze();
    const link = linkTo(clientOf(server));
    const errors = [];
    const command = { onError: (error) => errors.push(error.message) };
    times(200_001, () => link.send(command));
    expect(errors).toEqual(["Redis has left 200000 commands unanswered"]);
  });
});

test("a store that is back gets 256 owed records at a time, and in the end all", async () => {
  jest.useFakeTimers();
  const store = new LocalLockStore();
  let [isDown, underWay, most] = [true, 0, 0];
  const slowly =
    (method) =>
    async (...args) => {
      if (isDown) throw new Error("down");
      most = Math.max(most, ++underWay);
      await new Promise((resolve) => setTimeout(resolve, 1));
      underWay--;
      return store[method](...args);
    };
  const flaky = { tryAcquire: slowly("tryAcquire"), release: slowly("release") };
  const owed = new OwedReleases(flaky, new Deadlines(1000), 1000);
  times(2000, (i) => owed.add(`k${i}`, "owner", 1000, { value: "r", ttlMs: 60_000 }));
  await jest.advanceTimersByTimeAsync(100);
  isDown = false;
  await jest.advanceTimersByTimeAsync(1000);
  expect(most).toBe(256);
  expect(tally(times(2000, (i) => store.tryAcquire(`k${i}`, "b", 1).state))).toEqual({
    recorded: 2000,
  });
});
