// Times one feature beside its peers. Each contender has a process of its own, as it would in use.
import { fork } from "node:child_process";
import { once } from "node:events";
import { FEATURES, contendersOf } from "./features.js";
import { requestsPerSecond } from "./http.js";
import { interleave, median, printVerdict, ratioOf } from "./measure.js";

const ROUNDS = 15;
const SETTINGS = [
  { callers: 64, size: "bare", ms: 100, warmUpMs: 1000 },
  { callers: 64, size: "small", ms: 100, warmUpMs: 600 },
  { callers: 1, size: "small", ms: 60, warmUpMs: 200 },
  { callers: 64, size: "large", ms: 100, warmUpMs: 400 },
  { isHttp: true, callers: 64, size: "small", ms: 150, warmUpMs: 3000 },
  { isHttp: true, callers: 64, size: "large", ms: 150, warmUpMs: 500 },
].filter(({ isHttp }) => !isHttp || !process.env.NO_HTTP);

async function start(name, contender, url) {
  const child = fork(new URL("feature-process.js", import.meta.url), [name, contender, url]);
  const exited = once(child, "exit");
  async function answer() {
    const [message] = await Promise.race([once(child, "message"), exited.then(() => [])]);
    if (message === undefined) throw new Error(`The process of "${contender}" ended early.`);
    return message;
  }
  const port = await answer();
  return {
    rate(turn) {
      if (turn.isHttp) return requestsPerSecond(port, turn, FEATURES[name].mayBeRefused);
      child.send(turn);
      return answer();
    },
    stop: () => (child.kill(), exited),
  };
}

function report({ peers, targets }, setting, samples) {
  const { isHttp, callers, size } = setting;
  const ratio = Math.min(...Object.keys(peers).map((it) => ratioOf(samples.debounce, samples[it])));
  const rates = Object.entries(samples).map(([name, it]) => `${name} ${Math.round(median(it))}`);
  const addedMicros = 1e6 / median(samples.debounce) - 1e6 / median(samples.unguarded);
  console.log(`  ${isHttp ? "HTTP" : "execute"}, ${size}, ${callers} calling: ${rates.join(", ")}`);
  const atLeast = (!isHttp && callers === 64 && targets?.[size]) || 1;
  printVerdict(`adds ${addedMicros.toFixed(1)} µs; times the best peer`, ratio, { atLeast });
}

export async function compare(name, redis) {
  console.log(`\n${name}, in calls a second`);
  const feature = FEATURES[name];
  const server = await feature.start?.();
  const admin = redis.connect();
  const processes = {};
  try {
    for (const it in contendersOf(feature)) {
      processes[it] = await start(name, it, (server ?? redis).url);
    }
    for (const setting of SETTINGS) {
      if (setting.size === "bare" && !feature.targets?.bare) continue;
      await admin.flushall();
      await interleave(processes, 0, (it) => it.rate({ ...setting, ms: setting.warmUpMs }));
      report(feature, setting, await interleave(processes, ROUNDS, (it) => it.rate(setting)));
    }
  } finally {
    await Promise.all(Object.values(processes).map((it) => it.stop()));
    await server?.stop();
  }
}
