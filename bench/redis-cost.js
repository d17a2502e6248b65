import { deferred } from "../test/support/wait.js";
import * as contenders from "./contenders.js";
import { printVerdict } from "./measure.js";
import { callsPerSecond } from "./load.js";
import { RECEIPT, charge, pay } from "./workload.js";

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
