import { execute, parse } from "graphql";
import { deferred } from "../test/support/wait.js";
import * as contenders from "./contenders.js";
import { interleave, printMedians, printVerdict, ratioOf } from "./measure.js";

const ROUNDS = 101;
const ROUND_MS = 100;
export const document = parse("mutation { pay }");

/** Each caller is a user of its own, who sends the next call when the last is answered. */
async function callsPerSecond(schema, callers) {
  const start = performance.now();
  let calls = 0;
  const caller = async (_, index) => {
    const contextValue = { user: `user${index}` };
    while (performance.now() - start < ROUND_MS) {
      const { errors } = await execute({ schema, document, contextValue });
      if (errors) throw errors[0];
      calls++;
    }
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return calls / ((performance.now() - start) / 1000);
}

async function race(title, schemas, callers) {
  console.log(`\n${title}`);
  const samples = await interleave(schemas, ROUNDS, (schema) => callsPerSecond(schema, callers));
  printMedians(samples, "calls/s");
  return (...peers) => Math.min(...peers.map((peer) => ratioOf(samples.debounce, samples[peer])));
}

export async function redis({ connect }) {
  const schemas = {
    debounce: contenders.debounced("lock: REDIS", { redis: connect() }),
    "redis-semaphore": contenders.semaphore(connect()),
    redlock: contenders.redlock(connect()),
    "hand-written": contenders.handWritten(connect({ enableAutoPipelining: true })),
    unguarded: contenders.unguarded(),
  };
  const many = await race("REDIS, 64 callers", schemas, 64);
  printVerdict("times the faster lock library", many("redis-semaphore", "redlock"), { atLeast: 3 });
  printVerdict("times the hand-written lock", many("hand-written"), { atLeast: 1.5 });
  const one = await race("REDIS, 1 caller", schemas, 1);
  printVerdict("times the faster lock library", one("redis-semaphore", "redlock"), {
    atLeast: 0.95,
  });
}

export async function local() {
  const schemas = {
    debounce: contenders.debounced("lock: LOCAL"),
    "graphql-rate-limit-directive": contenders.rateLimited(),
    unguarded: contenders.unguarded(),
  };
  const ratio = await race("LOCAL, 64 callers", schemas, 64);
  printVerdict("times the rate limiter", ratio("graphql-rate-limit-directive"), { atLeast: 2 });
}

/** What a call costs Redis, by its own counters. */
export async function cost({ connect }) {
  const admin = connect();
  const stat = async (section, name) =>
    Number((await admin.info(section)).match(`${name}:([\\d.]+)`)[1]);
  const cpuSeconds = async () =>
    (await stat("cpu", "used_cpu_user")) + (await stat("cpu", "used_cpu_sys"));
  const client = connect();
  await client.ping();
  let commands = 0;
  const sendCommand = client.sendCommand.bind(client);
  client.sendCommand = (...args) => ++commands && sendCommand(...args);

  console.log("\nCost to Redis");
  let calls = 0;
  const schema = contenders.debounced("lock: REDIS", { redis: client }, async () => ++calls > 0);
  for (const callers of [1, 64]) {
    const before = await cpuSeconds();
    calls = commands = 0;
    for (let round = 0; round < 20; round++) await callsPerSecond(schema, callers);
    const micros = (((await cpuSeconds()) - before) * 1e6) / calls;
    console.log(
      `  ${callers} calling: ${(commands / calls).toFixed(2)} commands and ${micros.toFixed(1)} µs of Redis CPU per call`,
    );
  }

  const { promise: held, resolve: finish } = deferred();
  const slow = contenders.debounced("lock: REDIS", { redis: client }, () => held);
  const call = () => execute({ schema: slow, document, contextValue: { user: "alice" } });
  const first = call();
  commands = 0;
  const duplicates = await Promise.all(Array.from({ length: 1000 }, call));
  const refused = duplicates.filter(({ errors }) => errors).length;
  printVerdict(`commands for ${refused} duplicates of a call in this process`, commands, {
    atMost: 0,
  });
  finish(true);
  await first;

  const receipt = { id: "ch_3MtwBwLkdIwHu7ix", cents: 1999, currency: "EUR", paidAt: new Date(0) };
  for (const [kind, directive] of [
    ["window", "windowMs: 60000"],
    ["replay", "windowMs: 60000, replay: true"],
  ]) {
    const recorded = contenders.debounced(directive, { redis: client }, () => receipt);
    const before = await stat("memory", "used_memory");
    for (let user = 0; user < 20_000; user++) {
      await execute({ schema: recorded, document, contextValue: { user, idempotencyKey: "k" } });
    }
    console.log(
      `  a ${kind} record: ${Math.round(((await stat("memory", "used_memory")) - before) / 20_000)} bytes`,
    );
    await admin.flushall();
  }
}
