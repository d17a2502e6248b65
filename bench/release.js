// Today's build against the last release.
// Each build has its own process, since builds in one process share their stores and connections,
// and one that follows async context would slow the others.
import { execFileSync, fork } from "node:child_process";
import { once } from "node:events";
import { pathOf } from "../test/support/checkout.js";
import { interleave, printMedians, printVerdict, ratioOf } from "./measure.js";

/** Each workload's title, and the least that its rate may be, in times the release's. */
const WORKLOADS = {
  LOCAL: ["LOCAL, 64 callers", 0.85],
  REDIS: ["REDIS, 64 callers", 0.95],
  order: ["An order with a double-click guard on LOCAL, 64 callers", 0.85],
  payment: ["payment, 64 callers", 0.95],
  claims: ["payment whose user has three claims, 64 callers", 0.9],
  retry: ["retry, 64 callers", 0.95],
  transform: ["The transform of 1,000 guarded fields with defaults", 0.91],
};
// Two processes with the same code can differ in speed for all their life, so each build gets many.
const PROCESSES_EACH = Number(process.env.PROCESSES ?? 21);
const WARM_UP_MS = 300;
const ROUNDS = 18;
const TURN_MS = 25;
const MOST_NOISE = 0.025;

function start(name, library, url) {
  const child = fork(new URL("release-process.js", import.meta.url), [name, library, url]);
  const exited = once(child, "exit");
  return {
    async callsPerSecond(workload, ms) {
      child.send({ workload, ms });
      const [rate] = await Promise.race([once(child, "message"), exited.then(() => [])]);
      if (rate === undefined) throw new Error(`The process of "${name}" ended early.`);
      return rate;
    },
    async stop() {
      child.kill();
      await exited;
    },
  };
}

/** Answers with the samples of each build, by workload. */
async function samplesOfFreshProcesses(libraries, url) {
  const processes = {};
  for (const name in libraries) processes[name] = start(name, libraries[name], url);
  try {
    const samples = {};
    for (const workload in WORKLOADS) {
      await interleave(processes, 0, (it) => it.callsPerSecond(workload, WARM_UP_MS));
      const turn = (it) => it.callsPerSecond(workload, TURN_MS);
      samples[workload] = await interleave(processes, ROUNDS, turn);
    }
    return samples;
  } finally {
    await Promise.all(Object.values(processes).map((it) => it.stop()));
  }
}

/** `runs` has the samples of one workload from each set of processes. */
function report(workload, runs) {
  const pooled = (name) => runs.flatMap((samples) => samples[name]);
  const ratio = (name) => ratioOf(pooled(name), pooled("release"));
  const [title, atLeast] = WORKLOADS[workload];
  console.log(`\n${title}`);
  const names = Object.keys(runs[0]);
  printMedians(Object.fromEntries(names.map((name) => [name, pooled(name)])), "calls/s");
  printVerdict("today, times the release", ratio("today"), { atLeast });
  console.log(`  => the release again, times itself: ${ratio("control").toFixed(2)}`);
  if (Math.abs(ratio("control") - 1) > MOST_NOISE) {
    console.log("     That is too much noise to tell 5% apart. Run it again on a quiet machine.");
  }
  for (const name of ["today", "control"]) {
    const ratios = runs.map((samples) => ratioOf(samples[name], samples.release).toFixed(2));
    console.log(`     ${name}, by process: ${ratios.sort().join(" ")}`);
  }
}

export async function release({ url, connect }) {
  console.log("\nToday's build against the last release");
  execFileSync(pathOf("test/compat/build"));
  const admin = connect();
  const released = pathOf(".cache/released/dist/index.js");
  const libraries = { today: pathOf("dist/index.js"), release: released, control: released };
  const runs = [];
  for (let i = 0; i < PROCESSES_EACH; i++) {
    await admin.flushall();
    runs.push(await samplesOfFreshProcesses(libraries, url));
  }
  for (const workload in WORKLOADS) {
    report(
      workload,
      runs.map((samples) => samples[workload]),
    );
  }
}
