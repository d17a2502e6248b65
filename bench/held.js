import { setTimeout as sleep } from "node:timers/promises";
import { deferred } from "../test/support/wait.js";
import { debounced, unguarded } from "./contenders.js";
import { interleave, median, printVerdict } from "./measure.js";
import { RECEIPT, pay } from "./workload.js";

const ARRIVALS_PER_TURN = 1000;
const LONGER_THAN_A_LEASE_MS = 12_000;

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

/** Starts `count` calls, holds them all open for `holdMs`, and ends them. */
async function hold(build, count, holdMs) {
  const finishers = [];
  let lost = 0;
  const schema = build(
    { onEvent: ({ type }) => type === "lost" && lost++ },
    () => new Promise((finish) => finishers.push(finish)),
  );
  const before = heapUsed();
  let open = count;
  const done = deferred();
  const onAnswer = ({ errors }) =>
    errors ? done.reject(errors[0]) : --open === 0 && done.resolve();
  const nextTurn = () => Promise.race([done.promise, new Promise(setImmediate)]);

  let elapsedMs = -performance.now();
  for (let user = 1; user <= count; user++) {
    pay(schema, { user }).then(onAnswer);
    if (user % ARRIVALS_PER_TURN === 0) while (finishers.length < user) await nextTurn();
  }
  elapsedMs += performance.now();
  const bytes = (heapUsed() - before) / count;
  await sleep(holdMs);

  elapsedMs -= performance.now();
  while (finishers.length > 0) {
    for (const finish of finishers.splice(-ARRIVALS_PER_TURN)) finish(RECEIPT);
    while (open > finishers.length) await nextTurn();
  }
  elapsedMs += performance.now();
  return {
    micros: (elapsedMs * 1000) / count,
    bytes,
    lost,
    bytesLeft: (heapUsed() - before) / count,
  };
}

export async function held({ connect }) {
  const redis = connect();
  const builds = {
    unguarded: (_options, resolve) => unguarded(resolve),
    REDIS: (options, resolve) => debounced("lock: REDIS", { redis, ...options }, resolve),
    LOCAL: (options, resolve) => debounced("lock: LOCAL", options, resolve),
  };
  const micros = {};
  for (const count of [10_000, 100_000]) {
    console.log(`\n${count.toLocaleString("en")} locks held at once`);
    const samples = await interleave(builds, 5, (build) => hold(build, count, 0));
    const medianOf = (name, figure) => median(samples[name].map((sample) => sample[figure]));
    console.log(
      `  unguarded: ${medianOf("unguarded", "micros").toFixed(1)} µs and ${Math.round(medianOf("unguarded", "bytes"))} bytes per open call`,
    );
    for (const lock of ["REDIS", "LOCAL"]) {
      const long = await hold(builds[lock], count, LONGER_THAN_A_LEASE_MS);
      console.log(`  ${lock}: ${medianOf(lock, "micros").toFixed(1)} µs per call`);
      micros[lock] ??= medianOf(lock, "micros");
      if (count > 10_000) {
        printVerdict("times the time at 10,000", medianOf(lock, "micros") / micros[lock], {
          atMost: 1.5,
        });
      }
      printVerdict(
        "bytes of heap per lock",
        Math.round(medianOf(lock, "bytes") - medianOf("unguarded", "bytes")),
        { atMost: 2000 },
      );
      printVerdict("leases lost in 12 s", long.lost, { atMost: 0 });
      printVerdict("bytes per lock left afterwards", Math.round(long.bytesLeft), { atMost: 50 });
    }
  }
}
