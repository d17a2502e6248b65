import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join, relative } from "node:path";

// A port is free only until its server binds it, so each of jest's workers takes its own in turn.
const PORTS_PER_WORKER = 1250;
const firstPort = 12_000 + PORTS_PER_WORKER * ((process.env.JEST_WORKER_ID ?? 0) % 8);
let portsTaken = randomInt(PORTS_PER_WORKER);

/** Below the range of outgoing connections, so that a port stays free while its server restarts. */
export async function freePort() {
  for (;;) {
    const port = firstPort + (portsTaken++ % PORTS_PER_WORKER);
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
      await once(server.close(), "close");
      return port;
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}

/** A child process whose output can be awaited. */
export function launch(command, args, options = {}) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...options.env } });
  const exited = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on("data", (chunk) => child.emit("output", (output += chunk)));
  }
  return {
    child,
    exited,
    output: () => output,
    async prints(pattern) {
      const died = exited.then(() => true);
      while (!pattern.test(output)) {
        const hasDied = (await Promise.race([once(child, "output"), died])) === true;
        if (hasDied && !pattern.test(output)) throw new Error(`${command} ended early:\n${output}`);
      }
      return output.match(pattern);
    },
    freeze: () => child.kill("SIGSTOP"),
    thaw: () => child.kill("SIGCONT"),
    async kill() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

/** PGlite's few statements do not repay the optimizing of its WebAssembly. */
export const QUICK_WASM = "--liftoff-only";

/** Where compiled.js has put a program of the tests, if anywhere. */
function compiledCopyOf(file) {
  const [folder, path] = [process.env.TEST_COMPILED, relative(".", file)];
  if (!folder || !/^test\/.*\.js$/.test(path)) return undefined;
  return existsSync(join(folder, path)) ? join(folder, path) : undefined;
}

/** Runs a file that imports the library: its source, or with TEST_BUILT its ESM build. */
export function launchSource(file, { nodeOptions = [], args = [], ...options } = {}) {
  // This tsconfig has no path to the source, so the package's name leads to its build.
  const built = process.env.TEST_BUILT && { TSX_TSCONFIG_PATH: "test/package/tsconfig.json" };
  const copy = compiledCopyOf(file);
  const program = copy ? [copy] : ["--import", "tsx", file];
  return launch(process.execPath, [QUICK_WASM, ...nodeOptions, ...program, ...args], {
    ...options,
    env: { ...built, ...options.env },
  });
}
