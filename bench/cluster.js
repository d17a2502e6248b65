import { Redis } from "ioredis";
import { startRedis } from "../test/support/redis-server.js";
import { times, until } from "../test/support/wait.js";

/** Three primaries that share the slots evenly. */
export async function startCluster() {
  const nodes = await Promise.all(times(3, () => startRedis({ config: "cluster-enabled yes" })));
  const admins = nodes.map(({ url }) => new Redis(url));
  for (const [i, admin] of admins.entries()) {
    await admin.cluster("ADDSLOTSRANGE", 5462 * i, Math.min(5462 * (i + 1), 16384) - 1);
    await admin.cluster("MEET", "127.0.0.1", nodes[0].port);
  }
  for (const admin of admins) {
    await until(async () => /state:ok/.test(await admin.cluster("INFO")));
    admin.disconnect();
  }
  return { url: nodes[0].url, stop: () => Promise.all(nodes.map((node) => node.stop())) };
}
