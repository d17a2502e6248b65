// npm run chaos -- [--short] [--seed 7] [--unguarded]
// The seed fixes the faults and the clients' choices. The machine still decides their timing.
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { Redis } from "ioredis";
import { afterTest as atEnd, cleanUp } from "../support/cleanup.js";
import { freePort, launch } from "../support/processes.js";
import { startProxy } from "../support/proxy.js";
import { startRedis } from "../support/redis-server.js";
import { sleep, times, until } from "../support/wait.js";
import { LEASE_MS, check, now } from "./checker.js";
import { createClients } from "./clients.js";
import { FAULTS } from "./faults.js";

const { values: flags } = parseArgs({
  options: {
    short: { type: "boolean" },
    unguarded: { type: "boolean" },
    seed: { type: "string", default: "1" },
  },
});
const GOAL = flags.short
  ? { requests: 5000, faults: 11, seconds: 120 }
  : { requests: 100_000, faults: 110, seconds: 900 };
const CLIENTS = 64;
const CALM_BETWEEN_FAULTS_MS = 600;
const SERVER = fileURLToPath(new URL("server.js", import.meta.url));

/** A seeded stream of whole numbers below a limit. */
function randomStream(name) {
  let drawn = 0;
  return (limit) =>
    createHash("sha1").update(`${flags.seed}/${name}/${drawn++}`).digest().readUInt32BE() % limit;
}

async function startNode(server, redis, historyFile, surprises) {
  const node = { port: await freePort(), proxy: await startProxy(redis.port) };
  const settings = {
    server,
    port: node.port,
    redis: node.proxy.url,
    historyFile,
    isGuarded: !flags.unguarded,
  };
  node.start = async () => {
    const started = (node.process = launch(process.execPath, [SERVER, JSON.stringify(settings)], {
      env: { NODE_ENV: "production" },
    }));
    started.exited.then(
      ([, signal]) =>
        signal === "SIGKILL" || surprises.push(`a server crashed:\n${started.output()}`),
    );
    await started.prints(/listening/);
  };
  atEnd(() => node.process.kill().then(node.proxy.stop));
  await node.start();
  return node;
}

/** Every kind of fault once, in a seeded order, and then all of them again. */
async function inflictFaults(world, isEnough) {
  const random = randomStream("faults");
  const faults = [];
  let deck = [];
  while (!isEnough(faults.length)) {
    await sleep(CALM_BETWEEN_FAULTS_MS);
    if (deck.length === 0) deck = Object.keys(FAULTS);
    const [name] = deck.splice(random(deck.length), 1);
    const [server, start] = [random(world.nodes.length), now()];
    await FAULTS[name].inflict({ ...world, node: world.nodes[server] });
    faults.push({ name, server, start, end: now(), excuses: FAULTS[name].excuses });
  }
  return faults;
}

function readRuns(historyFile) {
  const runs = new Map();
  for (const line of readFileSync(historyFile, "utf8").trim().split("\n")) {
    const entry = JSON.parse(line);
    runs.set(entry.id, { ...runs.get(entry.id), ...entry });
  }
  return [...runs.values()];
}

async function main() {
  const folder = mkdtempSync(join(tmpdir(), "debounce-chaos-"));
  atEnd(() => rmSync(folder, { recursive: true }));
  const historyFile = join(folder, "history.jsonl");
  const redis = await startRedis();
  atEnd(redis.stop);
  const admin = new Redis(redis.url, { retryStrategy: () => 50, maxRetriesPerRequest: null }).on(
    "error",
    () => {},
  );
  atEnd(() => admin.disconnect());
  const surprises = [];
  const nodes = await Promise.all(
    times(3, (server) => startNode(server, redis, historyFile, surprises)),
  );
  const clients = createClients(nodes.map(({ port }) => port));
  atEnd(clients.close);

  let isOver = false;
  atEnd(() => (isOver = true));
  const startedAt = now();
  const working = times(CLIENTS, (i) => clients.work(randomStream(`client ${i}`), () => isOver));
  const isGoalMet = (faultCount) =>
    faultCount >= GOAL.faults && clients.requestCount() >= GOAL.requests;
  const faults = await inflictFaults(
    { nodes, redis, admin },
    (count) => isGoalMet(count) || now() - startedAt > GOAL.seconds * 1000,
  );
  if (!isGoalMet(faults.length)) {
    surprises.push(`the run did not reach its size in ${GOAL.seconds} s`);
  }

  // The locks of dead holders run out while the clients go on. After that, no lease may hide a leak.
  await sleep(3 * LEASE_MS);
  isOver = true;
  await Promise.all(working);
  for (const { port } of nodes) {
    await until(
      async () => (await clients.post(port, "{ otherRequests }")).data?.otherRequests === 0,
    );
  }
  const keys = await admin.keys("*");
  const values = keys.length > 0 ? await admin.mget(keys) : [];
  const locksLeft = keys.filter((_, i) => values[i]?.startsWith("lock:"));

  const runs = readRuns(historyFile);
  const { violations, excused } = check({ runs, faults, receipts: clients.receipts, locksLeft });
  const expected = ["result", "declined", "no answer", "IN_PROGRESS", "DEBOUNCE_UNAVAILABLE"];
  for (const answer in clients.answers) {
    if (!expected.includes(answer)) surprises.push(`a client got ${answer}`);
  }
  console.log(
    `Seed ${flags.seed}, guard ${flags.unguarded ? "off" : "on"}, ${Math.round((now() - startedAt) / 1000)} s: ${clients.requestCount()} requests, ${runs.length} resolver runs, ${faults.length} faults`,
  );
  console.log("Answers:", clients.answers, "\nSecond runs that a fault accounts for:", excused);
  for (const problem of [...surprises, ...violations.slice(0, 5)]) console.log(`  ${problem}`);
  console.log(`${violations.length} violations`);
  process.exitCode = violations.length + surprises.length > 0 ? 1 : 0;
}

await main().finally(cleanUp);
