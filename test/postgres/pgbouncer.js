import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest } from "../support/cleanup.js";
import { unprivileged } from "../support/postgres-server.js";
import { freePort, launch } from "../support/processes.js";
import { urlOf } from "./database.js";

/** PgBouncer in transaction mode, for one test. Its clients take turns on two connections. */
export async function pgBouncerBefore(database) {
  const options = unprivileged();
  const port = await freePort();
  const config = [
    "[databases]",
    `postgres = host=127.0.0.1 port=${database.port} user=postgres`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = any",
    "pool_mode = transaction",
    "default_pool_size = 2",
    "server_round_robin = 1",
  ];
  writeFileSync(join(options.cwd, "pgbouncer.ini"), `${config.join("\n")}\n`);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const bouncer = launch("pgbouncer", ["pgbouncer.ini"], { ...options, env });
  afterTest(async () => {
    await bouncer.kill();
    rmSync(options.cwd, { recursive: true, force: true });
  });
  await bouncer.prints(/process up/);
  return { port, url: urlOf({ port }) };
}
