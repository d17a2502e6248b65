import { Deadlines } from "../../src/locks/deadlines.js";
import { OwedReleases } from "../../src/locks/owed-releases.js";
import { linkTo } from "../../src/stores/redis/link.js";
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
