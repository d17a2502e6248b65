// `npm run bench` runs every part; `npm run bench -- LOCAL payment` runs those.
// Contenders take turns in shuffled order (measure.js), on the mutation of workload.js.
import { cpus } from "node:os";
import { Redis } from "ioredis";
import { startRedis } from "../test/support/redis-server.js";
import { context } from "./async-context.js";
import { bursts } from "./bursts.js";
import { compare } from "./compare.js";
import { failures } from "./failed-hashes.js";
import { FEATURES } from "./features.js";
import { flood } from "./flood.js";
import { hashing } from "./hashing.js";
import { held } from "./held.js";
import { cost } from "./redis-cost.js";
import { release } from "./release.js";
import { transform } from "./transform.js";
import { waiters } from "./waiters.js";

if (process.env.NODE_ENV !== "production") {
  throw new Error("Set NODE_ENV=production, as npm run bench does.");
}

const PARTS = {
  ...Object.fromEntries(
    Object.keys(FEATURES).map((name) => [name, (redis) => compare(name, redis)]),
  ),
  waiters,
  flood,
  bursts,
  cost,
  context,
  held,
  hashing,
  failures,
  transform,
  release,
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = chosen.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  throw new Error(`There is no part "${unknown}". Use ${Object.keys(PARTS).join(", ")}.`);
}

const server = await startRedis();
const clients = [];
const connect = (options) => clients[clients.push(new Redis(server.url, options)) - 1];
try {
  const [, version] = (await connect().info("server")).match(/redis_version:(\S+)/);
  console.log(`Node ${process.version}, Redis ${version}, ${cpus().length} x ${cpus()[0].model}`);
  for (const name of chosen) await PARTS[name]({ url: server.url, connect });
} finally {
  for (const client of clients) client.disconnect();
  await server.stop();
}
