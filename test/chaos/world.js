// The processes of a chaos run: Redis, the servers behind their proxies, and perhaps PostgreSQL.
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Redis } from "ioredis";
import { afterTest as atEnd } from "../support/cleanup.js";
import { startPostgres } from "../support/postgres-server.js";
import { freePort, launch } from "../support/processes.js";
import { startProxy } from "../support/proxy.js";
import { startRedis } from "../support/redis-server.js";
import { times } from "../support/wait.js";
import { createTables, readPayments } from "./database.js";
import { watchPauses } from "./pauses.js";
import { SERVERS, now } from "./settings.js";

const SERVER = fileURLToPath(new URL("server.js", import.meta.url));

/** The servers' journal and output go to `folder`. */
export async function startWorld(folder, { hasDatabase, ...settings }, onPause) {
  const journalFile = join(folder, "journal.jsonl");
  const crashes = [];
  const pauses = [];

  const redis = await startRedis();
  atEnd(redis.stop);
  const admin = new Redis(redis.url, { retryStrategy: () => 20, maxRetriesPerRequest: null });
  admin.on("error", () => {});
  atEnd(() => admin.disconnect());
  const postgres = hasDatabase ? await startPostgres() : undefined;
  if (postgres) {
    atEnd(postgres.stop);
    await createTables(postgres.url);
  }

  async function proxyTo({ port }) {
    const proxy = await startProxy(port);
    atEnd(proxy.stop);
    return proxy;
  }

  async function startNode(server) {
    const [port, proxy] = [await freePort(), await proxyTo(redis)];
    const databaseProxy = postgres && (await proxyTo(postgres));
    const database = postgres?.url.replace(`:${postgres.port}/`, `:${databaseProxy.port}/`);
    const own = { ...settings, server, port, redis: proxy.url, database, journalFile };
    const node = { port, proxy, databaseProxy };
    node.start = async () => {
      const env = { NODE_ENV: "production" };
      const started = launch(process.execPath, [SERVER, JSON.stringify(own)], { env });
      node.process = started;
      started.exited.then(([, signal]) => {
        appendFileSync(join(folder, `server-${server}.log`), started.output());
        if (signal !== "SIGKILL") crashes.push(`server ${server} crashed:\n${started.output()}`);
      });
      await started.prints(/listening/);
    };
    atEnd(() => node.process.kill());
    await node.start();
    return node;
  }

  // All of them settle first, so that a failed start leaves no process behind.
  const starts = times(SERVERS, startNode);
  await Promise.allSettled(starts);
  const nodes = await Promise.all(starts);

  // The proxies run in this process, so its pauses hold up every server, like those of Redis.
  let isOver = false;
  atEnd(() => (isOver = true));
  const ping = () => admin.ping().catch(() => {});
  let pausedMs = 0;
  const note = (pause) => {
    pauses.push(pause);
    pausedMs += pause.end - pause.start;
    onPause(pause);
  };
  void watchPauses(note, { ping, shouldStop: () => isOver });
  /** A clock that stands still during those pauses. */
  const runningTime = () => now() - pausedMs;

  /** What the world has to tell the checker. */
  async function read() {
    const keys = await admin.keys("*");
    const values = keys.length > 0 ? await admin.mget(keys) : [];
    const locksLeft = keys.filter((_, i) => values[i]?.startsWith("lock:"));
    const rows = postgres && (await readPayments(postgres.url));
    const journal = readJournal(journalFile);
    return { runs: journal.runs, pauses: [...pauses, ...journal.pauses], rows, locksLeft, crashes };
  }

  return { nodes, redis, admin, postgres, runningTime, read };
}

function readJournal(file) {
  const runs = new Map();
  const pauses = [];
  // What follows the last line break is still being written.
  for (const line of readFileSync(file, "utf8").split("\n").slice(0, -1)) {
    const entry = JSON.parse(line);
    if (entry.pause) pauses.push(entry.pause);
    else runs.set(entry.id, { ...runs.get(entry.id), ...entry });
  }
  return { runs: [...runs.values()], pauses };
}
