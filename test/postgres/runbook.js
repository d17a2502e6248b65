// The runbook of docs/operations.md, run as it is printed, in bash with redis-cli and psql.
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathOf, scratchFolder } from "../support/checkout.js";
import { afterTest } from "../support/cleanup.js";
import { launch } from "../support/processes.js";
import { findRedisCli } from "../support/redis-binary.js";

const page = readFileSync("docs/operations.md", "utf8");
const [, section] = page.split("## Finding and clearing records");
const [SET_UP, COMMANDS] = [...section.matchAll(/```sh\n([^]*?)```/g)].map((it) => it[1]);
const [SOURCE] = SET_UP.split("\n");
const [LIST, MATCH, LOOK, DECODE, CLEAR, ERASE, ...untested] = COMMANDS.trim().split("\n");
if (untested.length > 0) throw new Error(`No test runs this part of the runbook:\n${untested[0]}`);

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The page's own addresses are never used: each of its variables gets the test's value. */
function assignments(values) {
  return [...SET_UP.matchAll(/^(\w+)=/gm)].map(([, name]) => {
    const value = values[name];
    return `${name}=${Array.isArray(value) ? `(${value.map(quoted).join(" ")})` : quoted(value)}`;
  });
}

/** A project in which the package's name leads to the library under test. */
function newProject() {
  const folder = scratchFolder("runbook");
  afterTest(() => rmSync(folder, { recursive: true }));
  const library = join(folder, "node_modules/graphql-debounce-directive");
  const entry = process.env.TEST_COMPILED
    ? join(process.env.TEST_COMPILED, "src/index.js")
    : pathOf("dist/index.js");
  mkdirSync(join(library, "examples"), { recursive: true });
  copyFileSync("examples/runbook.sh", join(library, "examples/runbook.sh"));
  writeFileSync(join(library, "package.json"), '{ "type": "module", "exports": "./index.js" }');
  writeFileSync(join(library, "index.js"), `export * from ${JSON.stringify(entry)};`);
  // A package.json of its own keeps Node from taking the name for the checkout's.
  writeFileSync(join(folder, "package.json"), "{}");
  return folder;
}

const BUSYBOX = ["awk", "sort"].map((name) => `${name}() { busybox ${name} "$@"; }`);

/** `values` has the variables of the runbook's first block. Each step answers with what it prints. */
export function runbookFor(values, { usesCommitOnce = true, usesBusyBox = false } = {}) {
  const cwd = newProject();
  const redisCli = `redis-cli() { command ${quoted(findRedisCli())} "$@"; }`;

  function start(commands, inputs) {
    const variables = assignments(usesCommitOnce ? values : { ...values, database: "" });
    const script = [redisCli, ...(usesBusyBox ? BUSYBOX : []), SOURCE, ...variables, commands].join(
      "\n",
    );
    const env = { ...inputs, PSQLRC: "/dev/null" };
    // Without -e, as in a terminal: the commands themselves must stop where one of them fails.
    const shell = launch("bash", ["--norc", "-uo", "pipefail", "-c", script], { cwd, env });
    afterTest(shell.kill);
    return shell;
  }
  const run = (commands, inputs) => outputOf(start(commands, inputs));
  const clearWithout = (program, key) => run(`${program}() { :; }\n${CLEAR}`, { key });

  return {
    look: (key) => run(LOOK, { key }),
    decode: (key) => run(DECODE, { key, NO_COLOR: "1" }),
    keysSentWith: (user, sent) => run(MATCH, { user: JSON.stringify(user), sent }),
    clear: (key) => run(CLEAR, { key }),
    clearOnlyRow: (key) => clearWithout("redis-cli", key),
    clearOnlyRedis: (key) => clearWithout("psql", key),
    /** Awaits `interruption` between the two deletions, whichever comes first. */
    async clearAround(key, interruption) {
      const pausing = `
        pause() { echo paused; read -r || true; }
        psql() { command psql "$@" && pause; }
        redis-cli() { command ${quoted(findRedisCli())} "$@" && pause; }\n`;
      const shell = start(pausing + CLEAR, { key });
      await shell.prints(/paused/);
      await interruption();
      shell.child.stdin.end();
      return outputOf(shell);
    },
    keysOf: async (user) => (await run(LIST, { user: JSON.stringify(user) })).match(/.+/g) ?? [],
    erase: (user) => run(ERASE, { user: JSON.stringify(user) }),
  };
}

async function outputOf({ exited, output }) {
  const [code] = await exited;
  if (code !== 0) throw new Error(output());
  return output();
}
