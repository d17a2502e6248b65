import { Cluster, Redis } from "ioredis";
import { startRedis } from "../test/support/redis-server.js";
import { times, until } from "../test/support/wait.js";
import { debounced, semaphore } from "./contenders.js";
import { printVerdict } from "./measure.js";
import { race } from "./race.js";

export async function cluster() {
  const nodes = await Promise.all(times(3, () => startRedis({ config: "cluster-enabled yes" })));
  const admins = nodes.map(({ url }) => new Redis(url));
  const clients = [];
  const connect = (options) =>
    clients[clients.push(new Cluster([{ host: "127.0.0.1", port: nodes[0].port }], options)) - 1];
  try {
    for (const [i, admin] of admins.entries()) {
      await admin.cluster("ADDSLOTSRANGE", 5462 * i, Math.min(5462 * (i + 1), 16384) - 1);
      await admin.cluster("MEET", "127.0.0.1", nodes[0].port);
    }
    for (const admin of admins) {
      await until(async () => /state:ok/.test(await admin.cluster("INFO")));
    }
    const schemas = {
      debounce: debounced("", { redis: connect() }),
      "redis-semaphore": semaphore(connect()),
      "the same, auto-pipelined": semaphore(connect({ enableAutoPipelining: true })),
    };
    const ratio = await race("A plain lock on a Cluster of 3", schemas, 64);
    printVerdict("times redis-semaphore", ratio("redis-semaphore"), { atLeast: 1.3 });
    printVerdict("times it auto-pipelined", ratio("the same, auto-pipelined"), { atLeast: 1 });
  } finally {
    for (const client of [...clients, ...admins]) client.disconnect();
    await Promise.all(nodes.map((node) => node.stop()));
  }
}
