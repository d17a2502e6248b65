// How late a duplicate on another server hears of the first call's end, and what its polls cost.
import { setTimeout as sleep } from "node:timers/promises";
import { times } from "../test/support/wait.js";
import { REPLAY, debounced } from "./contenders.js";
import { median, printVerdict } from "./measure.js";
import { charge, pay } from "./workload.js";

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
