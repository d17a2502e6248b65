// The paths that read or write a record.
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "@redis/client";
import { times } from "../test/support/wait.js";
import { REPLAY, debounced, powertools, setAndThrow } from "./contenders.js";
import { median, printVerdict } from "./measure.js";
import { FRESH_KEYS, REFUSED, RETRIES, race } from "./race.js";
import { charge, pay } from "./workload.js";

async function againstPowertools({ url, connect }, title, load, targets) {
  const client = await createClient({ url }).connect();
  const schemas = {
    debounce: debounced(REPLAY, { redis: connect() }),
    Powertools: powertools(client),
  };
  for (const [callers, atLeast] of targets) {
    const ratio = await race(title, schemas, callers, load);
    printVerdict("times Powertools", ratio("Powertools"), { atLeast });
    await client.flushAll();
  }
  client.destroy();
}

export function payments(redis) {
  const targets = [
    [64, 1.3],
    [1, 0.95],
  ];
  return againstPowertools(redis, "Payments with fresh keys", FRESH_KEYS, targets);
}

export function retries(redis) {
  const targets = [
    [64, 1.6],
    [1, 1.5],
  ];
  return againstPowertools(redis, "Retries that are replayed", RETRIES, targets);
}

export async function refusals({ connect }) {
  const schemas = {
    debounce: debounced("windowMs: 3600000", { redis: connect() }),
    "SET NX and an error": setAndThrow(connect()),
  };
  for (const schema of Object.values(schemas)) {
    await Promise.all(times(64, (i) => pay(schema, { user: `user${i}` })));
  }
  for (const [callers, atLeast] of [
    [64, 2],
    [1, 1],
  ]) {
    const ratio = await race("Duplicates refused by a window", schemas, callers, REFUSED);
    printVerdict("times SET NX and an error", ratio("SET NX and an error"), { atLeast });
  }
}

export async function waiters({ connect }) {
  console.log("\nA waiter on another server, behind a call of 1 s");
  const [client, count] = [connect(), 101];
  await client.ping();
  let commands = 0;
  const sendCommand = client.sendCommand.bind(client);
  client.sendCommand = (...args) => ++commands && sendCommand(...args);
  const slow = () => sleep(1000).then(charge);
  const [holder, other] = [connect(), client].map((redis) =>
    debounced(REPLAY, { redis }, slow, "wait"),
  );
  const answeredAt = (schema, user) =>
    pay(schema, { user, idempotencyKey: "k" }).then(() => performance.now());
  // The waiters arrive at all phases of the poll.
  const delayOf = async (user) => {
    await sleep(37 * user);
    const first = answeredAt(holder, user);
    await sleep(5 + 5 * user);
    return (await answeredAt(other, user)) - (await first);
  };

  const delays = await Promise.all(times(count, delayOf));
  printVerdict("ms of delay, median", median(delays), { atMost: 50 });
  console.log(`  the worst was ${Math.round(Math.max(...delays))} ms`);
  // Alone, so that no batch hides a command.
  const first = answeredAt(holder, "alone");
  await sleep(5);
  const startedAt = performance.now();
  commands = 0;
  const seconds = ((await answeredAt(other, "alone")) - startedAt) / 1000;
  await first;
  printVerdict("commands a second per key", commands / seconds, { atMost: 25 });
}
