// `npm run chaos -- --help` lists the flags.
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterTest as atEnd, cleanUp } from "../support/cleanup.js";
import { times, until } from "../support/wait.js";
import { breakBuild } from "./broken-builds.js";
import { createClients } from "./clients.js";
import { readOptions } from "./options.js";
import { report } from "./report.js";
import { inflictFaults } from "./rounds.js";
import { SERVERS, now } from "./settings.js";
import { createThrottle } from "./throttle.js";
import { startWorld } from "./world.js";

const options = readOptions();

/** A seeded stream of whole numbers below a limit. */
function randomStream(name) {
  let drawn = 0;
  return (limit) =>
    createHash("sha1").update(`${options.seed}/${name}/${drawn++}`).digest().readUInt32BE() % limit;
}

async function makeHistory(folder) {
  const { hasDatabase, usesCommitOnce, isGuarded, onStoreError, brokenBuild } = options;
  const library = brokenBuild ? breakBuild(brokenBuild) : "graphql-debounce-directive";
  const settings = { hasDatabase, usesCommitOnce, isGuarded, onStoreError, library };
  const throttle = createThrottle(options.clients);
  const world = await startWorld(folder, settings, throttle.onPause);
  const clients = createClients(world.nodes.map(({ port }) => port));
  atEnd(clients.close);

  let isOver = false;
  atEnd(() => (isOver = true));
  const start = now();
  const working = times(options.clients, (i) =>
    clients.work(randomStream(`client ${i}`), {
      onlyPays: hasDatabase,
      isAdmitted: () => throttle.admits(i),
      shouldStop: () => isOver,
    }),
  );
  const faults = await inflictFaults({
    world,
    clients,
    kinds: options.kinds,
    random: randomStream("faults"),
    isLocal: onStoreError === "local",
    // Calm keeps the excuses of one fault apart from the next. The payments table has none.
    calmMs: hasDatabase ? 0 : 600,
    isEnough: (count) => count >= options.faults && clients.requestCount() >= options.requests,
  });
  isOver = true;
  await Promise.all(working);

  // Once no server has work or a release left, every lock in Redis is a leak.
  const surprises = [];
  const finish = (server) =>
    until(() => clients.isIdle(server)).catch(() => surprises.push(`server ${server} stays busy`));
  await Promise.all(times(SERVERS, finish));
  const { crashes, ...seen } = await world.read();
  return {
    ...seen,
    command: ["chaos", ...process.argv.slice(2)].join(" "),
    start,
    end: now(),
    onStoreError,
    faults,
    answers: clients.answers,
    receipts: clients.receipts,
    surprises: [...crashes, ...surprises],
  };
}

async function run() {
  const folder = mkdtempSync(join(tmpdir(), "debounce-chaos-"));
  let hasPassed = false;
  try {
    const history = await makeHistory(folder).finally(cleanUp);
    writeFileSync(join(folder, "history.json"), JSON.stringify(history));
    return (hasPassed = report(history));
  } finally {
    if (hasPassed) rmSync(folder, { recursive: true });
    else console.log(`The history is kept in ${folder}`);
  }
}

const recheck = (file) => report(JSON.parse(readFileSync(file, "utf8")));
process.exitCode = (options.recheck ? recheck(options.recheck) : await run()) ? 0 : 1;
