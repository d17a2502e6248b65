// Follows the README's install and docs/guide.md in the current folder, which is empty.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { pathOf } from "../support/checkout.js";
import { query } from "../support/http.js";
import { launch } from "../support/processes.js";
import { startRedis } from "../support/redis-server.js";

const [readme, guide] = ["README.md", "docs/guide.md"].map((it) =>
  readFileSync(pathOf(it), "utf8"),
);
const commandsIn = (page) => [...page.matchAll(/```sh\n([^]*?)```/g)].map(([, it]) => it);
const run = (commands) => execFileSync("bash", ["-ec", commands], { encoding: "utf8" });
const [add, start, test] = commandsIn(guide);

const install = commandsIn(readme).find((it) => it.startsWith("npm install"));
run(install.replace(/\S+\.tgz/, `--engine-strict --loglevel=error ${process.argv[2]}`));
run(add);
for (const [, name, code] of guide.matchAll(
  /from examples\/guide\/(\S+) -->\s+```\w+\n([^]*?)```/g,
)) {
  writeFileSync(name, code);
}
assert.match(run(test), /pass 1\b/);
const strictly = "--noEmit --strict --skipLibCheck --module nodenext --types node";
run(`${pathOf("node_modules/.bin/tsc")} ${strictly} server.ts order.test.ts`);

const redis = await startRedis();
// In a process group of its own, so that the server ends with its shell.
const server = launch("bash", ["-ec", start.replace("redis://127.0.0.1:6379", redis.url)], {
  env: { PORT: "0" },
  detached: true,
});
try {
  const [, token, url] = await server.prints(/^(ey\S+)\n[^]*Ready at (\S+)\n/);
  const order = () =>
    query(url, 'mutation { submitOrder(item: "book") { id } }', {
      authorization: `Bearer ${token}`,
    });
  const first = { data: { submitOrder: { id: "1" } } };
  assert.deepEqual([await order(), await order()], [first, first]);
  assert.doesNotMatch(server.output(), /DebounceWarning/);
  console.log(`On Node ${process.version}, the server of docs/guide.md makes one order.`);
} finally {
  process.kill(-server.child.pid, "SIGKILL");
  await redis.stop();
}
