// One user's duplicates of a call with a large result, and how long they keep the process from others.
import { monitorEventLoopDelay } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { times } from "../test/support/wait.js";
import { REPLAY, debounced } from "./contenders.js";
import { printVerdict } from "./measure.js";
import { RECEIPT, pay } from "./workload.js";

const DUPLICATES = 1000;

export async function flood({ connect }) {
  console.log(`\n${DUPLICATES} duplicates of a result of 550 kB`);
  const lines = times(20_000, (i) => ({ sku: `s${i}`, quantity: 1 }));
  const slow = () => sleep(500, { ...RECEIPT, lines });
  for (const [user, lock, isLate] of [
    ["waiters", "REDIS", false],
    ["late retries", "REDIS", true],
    ["waiters", "LOCAL", false],
  ]) {
    const schema = debounced(`lock: ${lock}, ${REPLAY}`, { redis: connect() }, slow, "flood");
    const send = () => pay(schema, { user, idempotencyKey: "k" });
    const first = send();
    if (isLate) await first;
    const duplicates = times(DUPLICATES, send);
    // Storing the result is the first call's own cost.
    await first;
    const delay = monitorEventLoopDelay({ resolution: 1 });
    delay.enable();
    const startedAt = performance.now();
    const answers = await Promise.all(duplicates);
    const seconds = (performance.now() - startedAt) / 1000;
    await sleep(5);
    delay.disable();
    if (answers.some(({ errors }) => errors)) throw new Error("A duplicate got no replay.");
    console.log(`  ${user} on ${lock}: all answered in ${seconds.toFixed(1)} s`);
    printVerdict("ms of the longest stall", Math.round(delay.max / 1e6), { atMost: 100 });
  }
}
