import { afterTest } from "../support/cleanup.js";
import { launchSource } from "../support/processes.js";
import { describeWithRedis, redisForTest } from "../support/stores.js";

/** What an example prints. It must end by itself. */
async function linesOf(name, env, args) {
  const example = launchSource(`examples/${name}.ts`, { env, args });
  afterTest(example.kill);
  const [code] = await example.exited;
  // Stripe's SDK prints such a tag when it finds that a coding tool has started the process.
  const output = example.output().replace(/^<[\w-]+-hint .*\n/gm, "");
  return [...output.trim().split("\n"), `exit ${code}`];
}

const REFUSAL = "Please do not repeat the operation.";

test.each([
  [
    "union-member",
    [
      '{"data":{"submitOrder":{"why":"no card"}}}',
      '{"data":{"submitOrder":{"id":"1"}}}',
      '{"data":{"submitOrder":{"reason":"COMPLETED"}}}',
    ],
  ],
  ["custom-store", ["ordered", REFUSAL]],
  ["unique-constraint", ["call: payment 1", "retry: payment 1", "rows: 1"]],
  [
    "payments/main",
    [
      "a bad card: NEEDS_CARD (Your card was declined.)",
      "a double click: PAID",
      "a double click: PAID",
      "another tab: PAID",
      "  charges: [500]",
      '  wallets: [{"user_id":"alice","cents":500},{"user_id":"bob","cents":0}]',
      "a second order: NEEDS_ACTION",
      "the customer passes 3-D Secure and leaves, so the webhook books it",
      "  charges: [500,700]",
      '  wallets: [{"user_id":"alice","cents":1200},{"user_id":"bob","cents":0}]',
      "a transfer and its retry",
      "  charges: [500,700]",
      '  wallets: [{"user_id":"alice","cents":1000},{"user_id":"bob","cents":200}]',
    ],
  ],
  [
    "metrics",
    [
      "debounce.events acquired Mutation.like LOCAL 1",
      "debounce.events released Mutation.like LOCAL 1",
      "debounce.events duplicate Mutation.like LOCAL 2",
      "debounce.events rejected Mutation.pay LOCAL IDEMPOTENCY_KEY_INVALID 1",
      "debounce.lock.duration Mutation.like LOCAL count 1",
    ],
  ],
])(
  "the example %s does what it says",
  async (name, lines) => {
    expect(await linesOf(name)).toEqual([...lines, "exit 0"]);
  },
  120_000,
);

describeWithRedis("with a Redis", () => {
  test("the example readiness tells a Redis that takes locks from one that hangs", async () => {
    const redis = await redisForTest();
    expect(await linesOf("readiness", { REDIS_URL: redis.url })).toEqual(["ready", "exit 0"]);
    redis.freeze();
    expect(await linesOf("readiness", { REDIS_URL: redis.url })).toContain("not ready");
  });

  test("the example two-servers does what it says", async () => {
    const { url } = await redisForTest();
    expect(await linesOf("two-servers", { REDIS_URL: url })).toEqual([
      REFUSAL,
      "ordered",
      "exit 0",
    ]);
  });
});

test("the example metrics tells observed calls from refused ones", async () => {
  const lines = await linesOf("metrics", {}, ["--observe"]);
  expect(lines.filter((line) => /duplicate|rejected/.test(line))).toEqual([
    "debounce.events duplicate Mutation.like LOCAL observed 2",
    "debounce.events rejected Mutation.pay LOCAL IDEMPOTENCY_KEY_INVALID observed 1",
  ]);
});
