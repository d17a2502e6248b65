import { execFileSync } from "node:child_process";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort, launch } from "./processes.js";

const DEBIAN = "/usr/lib/postgresql";

/** Debian keeps PostgreSQL's programs off PATH. */
function programOf(name) {
  const newest = existsSync(DEBIAN) && Math.max(...readdirSync(DEBIAN).map(Number));
  return newest ? join(DEBIAN, `${newest}`, "bin", name) : name;
}

/** PostgreSQL and PgBouncer refuse to run as root. Answers with options for `launch` and a folder. */
export function unprivileged() {
  const cwd = mkdtempSync(join(tmpdir(), "debounce-postgres-"));
  if (process.getuid() !== 0) return { cwd };
  const idOf = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const options = { cwd, uid: idOf("-u"), gid: idOf("-g") };
  chownSync(cwd, options.uid, options.gid);
  return options;
}

/** A real PostgreSQL on a free loopback port. Its data outlasts `crash` and `start`. */
export async function startPostgres(settings = {}) {
  const options = unprivileged();
  const port = await freePort();
  const initdb = [
    "-D",
    "data",
    "-U",
    "postgres",
    "-A",
    "trust",
    "-E",
    "UTF8",
    "--locale=C",
    "--no-sync",
  ];
  execFileSync(programOf("initdb"), initdb, { ...options, stdio: "pipe" });
  // Without fsync a commit still outlasts the death of PostgreSQL, though not that of the machine.
  const all = {
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: "",
    fsync: "off",
    ...settings,
  };
  const flags = Object.entries(all).flatMap(([name, value]) => ["-c", `${name}=${value}`]);

  let running;
  const server = {
    port,
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    async start() {
      running = launch(programOf("postgres"), ["-D", "data", ...flags], options);
      await running.prints(/ready to accept connections/);
    },
    /** An immediate shutdown: open transactions are lost, and the next start is a recovery. */
    async crash() {
      running.child.kill("SIGQUIT");
      await running.exited;
    },
    async stop() {
      await server.crash();
      rmSync(options.cwd, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}
