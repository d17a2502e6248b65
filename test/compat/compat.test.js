import { outcome, outcomes } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { query } from "../support/http.js";
import { launch } from "../support/processes.js";
import { redisForTest } from "../support/stores.js";
import { times } from "../support/wait.js";

const ALICE = { "x-user": "alice:é", "idempotency-key": "k1" };
const INPUT = { cents: 5, lines: times(300, (i) => ({ sku: `s${i}` })), note: "n".repeat(300) };

async function start(name, redis, ...mode) {
  const server = launch(process.execPath, ["test/compat/server.js", name, redis.url, ...mode]);
  afterTest(server.kill);
  const [, url] = await server.prints(/Ready at (\S+)\n/);
  const call = (field, { hold = false, input = INPUT, headers = ALICE } = {}) => {
    const source = `mutation ($input: Any) { ${field}(hold: ${hold}, input: $input) { by at length } }`;
    return query(url, { query: source, variables: { input } }, headers);
  };
  return { ...server, call, finish: () => query(url, "mutation { finish }") };
}

const PAIRS = [
  ["released", "today"],
  ["today", "released"],
];

describe.each(PAIRS)(
  "a call on the %s server, and its duplicate on the %s one",
  (firstName, secondName) => {
    let first, second;
    beforeEach(async () => {
      const redis = await redisForTest();
      [first, second] = await Promise.all([start(firstName, redis), start(secondName, redis)]);
    });

    test("a lock is honoured until it is released", async () => {
      const held = first.call("lock", { hold: true });
      await first.prints(/running/);
      expect(outcome(await second.call("lock"))).toBe("IN_PROGRESS");
      await Promise.all([first.finish(), held]);
      expect(outcome(await second.call("lock")).by).toBe(secondName);
    });

    test.each([[ALICE], [{}]])("a window is honoured for %j", async (headers) => {
      await first.call("window", { headers });
      expect(outcome(await second.call("window", { headers }))).toBe("COMPLETED");
      expect(outcome(await second.call("window", { headers, input: 1 })).by).toBe(secondName);
    });

    test.each([
      ["replay", { at: 5, length: null }],
      ["large", { at: null, length: 900_000 }],
      ["codec", { at: null, length: null }],
    ])("the result of %s reaches a waiter and a retry", async (field, rest) => {
      const held = first.call(field, { hold: true });
      await first.prints(/running/);
      const waiter = second.call(field, { hold: true });
      await first.finish();
      const answers = [
        ...(await outcomes([held, waiter])),
        outcome(await second.call(field, { hold: true })),
      ];
      expect(answers).toEqual(Array(3).fill({ by: firstName, ...rest }));
      expect(outcome(await second.call(field, { input: 1 }))).toBe("IDEMPOTENCY_KEY_MISMATCH");
    });

    test("an instance of a listed class is replayed", async () => {
      await first.call("instance");
      const receipt = { by: firstName, at: null, length: null };
      expect(outcome(await second.call("instance"))).toEqual(receipt);
    });
  },
);

test("an observed call stops its duplicates on the released server", async () => {
  const redis = await redisForTest();
  const [observing, old] = await Promise.all([
    start("today", redis, "observe"),
    start("released", redis),
  ]);
  const held = observing.call("window", { hold: true });
  await observing.prints(/running/);
  expect(outcome(await old.call("window"))).toBe("IN_PROGRESS");
  await Promise.all([observing.finish(), held, observing.call("replay")]);
  expect(outcome(await old.call("window"))).toBe("COMPLETED");
  expect(outcome(await old.call("replay")).by).toBe("today");
});
