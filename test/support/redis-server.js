import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findRedisServer } from "./redis-binary.js";
import { freePort, launch } from "./processes.js";

/** A real redis-server on a free loopback port. It keeps nothing on disk, so a restart empties it. */
export async function startRedis({ config = "", isSentinel = false } = {}) {
  const binary = process.env.TEST_REDIS_SERVER ?? findRedisServer();
  const folder = mkdtempSync(join(tmpdir(), "debounce-redis-"));
  const file = join(folder, "redis.conf");
  const port = await freePort();
  const persistence = isSentinel ? "" : 'save ""';
  writeFileSync(file, `port ${port}\nbind 127.0.0.1\ndir "${folder}"\n${persistence}\n${config}\n`);

  let running;
  const server = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async start() {
      running = launch(binary, isSentinel ? [file, "--sentinel"] : [file]);
      await running.prints(/Ready to accept connections|\+monitor/);
    },
    prints: (pattern) => running.prints(pattern),
    freeze: () => running.freeze(),
    thaw: () => running.thaw(),
    kill: () => running.kill(),
    async stop() {
      await running.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}
