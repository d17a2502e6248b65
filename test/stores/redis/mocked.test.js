// An application's tests may mock ioredis, and then the library cannot make its client.
import { EventEmitter } from "node:events";
import { Redis } from "ioredis";
import { countingResolver, outcomes, tally } from "../../support/app.js";
import { warnings } from "../../support/cleanup.js";
import { describeWithRedis, redisForTest } from "../../support/stores.js";
import { times, until } from "../../support/wait.js";

// The set-up of all tests has loaded the library already, with the real ioredis.
const Mock = jest.fn();
jest.resetModules();
jest.doMock("ioredis", () => ({ Redis: Mock }));
const { payApp } = jest.requireActual("../../support/app.js");

const fail = () => {
  throw new Error("broke");
};

async function expectUnavailable(redis, cause) {
  const resolver = countingResolver();
  const { pay } = payApp("", resolver, { redis, storeTimeoutMs: 60_000 });
  const answers = await outcomes(times(5, (user) => pay({ user })));
  expect(tally(answers)).toEqual({ DEBOUNCE_UNAVAILABLE: 5 });
  expect(resolver.count).toBe(0);
  expect(warnings).toEqual([expect.stringContaining(cause)]);
}

class CannotConnect extends Redis {
  connect() {}
}

describeWithRedis("if ioredis", () => {
  test.each([
    ["does nothing", () => {}, "if a test mocks it"],
    ["throws", fail, "broke"],
    [
      "throws once its socket is open",
      (options) => new CannotConnect(options),
      "could not be made",
    ],
  ])("%s, calls fail as in an outage", async (_what, make, cause) => {
    Mock.mockReset().mockImplementation(make);
    await expectUnavailable((await redisForTest()).url, cause);
    // A timer tries again, and must not throw.
    await until(() => Mock.mock.calls.length > 1);
  });
});

test.each([
  ["throws", fail, "broke"],
  ["answers nothing", () => {}, "catch"],
])("so they do if the connect method of a given client %s", async (_what, connect, cause) => {
  const methods = { connect, set: fail, eval: fail, evalsha: fail };
  await expectUnavailable(Object.assign(new EventEmitter(), { status: "wait" }, methods), cause);
});
