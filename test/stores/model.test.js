import fc from "fast-check";
import { LocalLockStore, RedisLockStore } from "graphql-debounce-directive";
import { clientOf, describeWithRedis, redisForTest } from "../support/stores.js";

// Time moves in whole hours, so the real time that a run takes cannot change an answer.
const HOUR = 3_600_000;
const KEYS = ["a", "b"];

const hours = fc.integer({ min: 1, max: 3 });
const operation = fc.record({
  action: fc.constantFrom("acquire", "acquire", "extend", "release", "record"),
  key: fc.constantFrom(...KEYS),
  owner: fc.constantFrom("x", "y", "z"),
  hours,
});
// The operations of one step are in flight together, so Redis gets them in batches.
const steps = fc.array(
  fc.record({ operations: fc.array(operation, { maxLength: 6 }), wait: fc.nat(2) }),
  { maxLength: 12 },
);

function predict(model, { action, key, owner, hours }) {
  const entry = model.get(key);
  const isMine = entry?.owner === owner;
  if (action === "acquire") {
    if (entry?.value) return `${entry.value} for ${entry.hours} h`;
    if (entry && !isMine) return "locked";
    model.set(key, { owner, hours });
    return "acquired";
  }
  if (action === "extend") {
    if (isMine) entry.hours = hours;
    return isMine;
  }
  if (action === "release" && isMine) model.delete(key);
  if (action === "record" && (isMine || !entry)) model.set(key, { value: `${owner}'s`, hours });
}

async function perform(store, { action, key, owner, hours }) {
  if (action === "extend") return store.extend(key, owner, hours * HOUR);
  if (action === "release") return store.release(key, owner);
  if (action === "record") {
    return store.release(key, owner, { value: `${owner}'s`, ttlMs: hours * HOUR });
  }
  const { state, value, ttlMs } = await store.tryAcquire(key, owner, hours * HOUR);
  return state === "recorded" ? `${value} for ${Math.round(ttlMs / HOUR)} h` : state;
}

/** Whether the operations, in flight together, could have given these answers in some order. */
function explain(model, open) {
  if (open.length === 0) return [model];
  return open.flatMap((step) => {
    const next = new Map([...model].map(([key, entry]) => [key, { ...entry }]));
    if (predict(next, step.operation) !== step.answer) return [];
    return explain(
      next,
      open.filter((other) => other !== step),
    );
  });
}

function age(model, wait) {
  const aged = [...model].map(([key, entry]) => [key, { ...entry, hours: entry.hours - wait }]);
  return JSON.stringify(aged.filter(([, entry]) => entry.hours > 0).sort());
}

function followsModel(reset, letHoursPass) {
  const property = fc.asyncProperty(steps, async (plan) => {
    const store = await reset();
    let models = [new Map()];
    for (const { operations, wait } of plan) {
      const done = await Promise.all(
        operations.map(async (operation) => ({
          operation,
          answer: await perform(store, operation),
        })),
      );
      const possible = models.flatMap((model) => explain(model, done));
      expect(possible).not.toHaveLength(0);
      await letHoursPass(wait);
      const distinct = new Set(possible.map((model) => age(model, wait)));
      models = [...distinct].map((text) => new Map(JSON.parse(text)));
    }
  });
  return fc.assert(property, { seed: 20_261_220, numRuns: 300 });
}

test("LocalLockStore follows the model", async () => {
  let now = 0;
  const clock = jest.spyOn(performance, "now").mockImplementation(() => now);
  await followsModel(
    () => new LocalLockStore(),
    (wait) => (now += wait * HOUR),
  ).finally(() => clock.mockRestore());
});

describeWithRedis("RedisLockStore", () => {
  test("follows the model", async () => {
    const client = clientOf(await redisForTest());
    const store = new RedisLockStore(client);
    await followsModel(
      () => client.flushall().then(() => store),
      async (wait) => {
        for (const key of KEYS) await client.pexpire(key, (await client.pttl(key)) - wait * HOUR);
      },
    );
  });
});
