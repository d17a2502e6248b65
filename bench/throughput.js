import { deferred } from "../test/support/wait.js";
import * as contenders from "./contenders.js";
import { printVerdict } from "./measure.js";
import { BARE, callsPerSecond, race } from "./race.js";
import { RECEIPT, charge, pay } from "./workload.js";

export async function redis({ connect }) {
  const schemas = {
    debounce: contenders.debounced("lock: REDIS", { redis: connect() }),
    "redis-semaphore": contenders.semaphore(connect()),
    redlock: contenders.redlock(connect()),
    "hand-written": contenders.handWritten(connect({ enableAutoPipelining: true })),
    unguarded: contenders.unguarded(),
  };
  for (const [title, load] of [["A plain lock on a bare field", BARE], ["A plain lock"]]) {
    for (const [callers, atLeast] of [
      [64, 3],
      [1, 0.95],
    ]) {
      const ratio = await race(title, schemas, callers, load);
      printVerdict("times the faster lock library", ratio("redis-semaphore", "redlock"), {
        atLeast,
      });
      console.log(`  => times the hand-written lock: ${ratio("hand-written").toFixed(2)}`);
    }
  }
}

export async function local() {
  const schemas = {
    debounce: contenders.debounced("lock: LOCAL"),
    "graphql-rate-limit-directive": contenders.rateLimited(),
    unguarded: contenders.unguarded(),
  };
  const ratio = await race("LOCAL on a bare field", schemas, 64, BARE);
  printVerdict("times the rate limiter", ratio("graphql-rate-limit-directive"), { atLeast: 2 });
}

export async function mode() {
  const schemas = {
    "a mode function": contenders.debounced("lock: LOCAL", { mode: () => "enforce" }),
    "no mode": contenders.debounced("lock: LOCAL"),
  };
  const ratio = await race("LOCAL on a bare field, with a mode", schemas, 64, BARE);
  printVerdict("times the rate with no mode", ratio("no mode"), { atLeast: 0.9 });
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
  const schema = contenders.debounced("lock: REDIS", { redis: client }, () => ++calls && charge());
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
  const call = () => pay(slow, { user: "alice" });
  const first = call();
  await new Promise(setImmediate);
  commands = 0;
  const duplicates = await Promise.all(Array.from({ length: 1000 }, call));
  const refused = duplicates.filter(({ errors }) => errors).length;
  printVerdict(`commands for ${refused} duplicates of a call in this process`, commands, {
    atMost: 0,
  });
  finish(RECEIPT);
  await first;

  for (const [kind, directive] of [
    ["window", "windowMs: 60000"],
    ["replay", "windowMs: 60000, replay: true"],
  ]) {
    const recorded = contenders.debounced(directive, { redis: client });
    const before = await stat("memory", "used_memory");
    for (let user = 0; user < 20_000; user++) {
      await pay(recorded, { user, idempotencyKey: "k" });
    }
    console.log(
      `  a ${kind} record: ${Math.round(((await stat("memory", "used_memory")) - before) / 20_000)} bytes`,
    );
    await admin.flushall();
  }
}
