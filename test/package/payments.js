// Follows the shell commands of examples/payments/README.md in the current folder, where the library is installed.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { startPostgres } from "../support/postgres-server.js";
import { freePort, launch } from "../support/processes.js";
import { startRedis } from "../support/redis-server.js";

const [shopPort, fakePort] = [await freePort(), await freePort()];
const page = readFileSync(new URL("../../examples/payments/README.md", import.meta.url), "utf8");
const [tour, start, pay, stop] = [...page.matchAll(/```sh\n([^]*?)```/g)].map(([, commands]) =>
  commands
    .replaceAll(":4000", `:${shopPort}`)
    .replaceAll(":4001", `:${fakePort}`)
    .replace("node --import tsx shop/serve", `PORT=${shopPort} $&`)
    .replace("node --import tsx shop/fake-stripe", `PORT=${fakePort} $&`),
);
const run = (commands) => execFileSync("bash", ["-ec", commands], { encoding: "utf8" });

assert.match(run(tour), /another tab: PAID\n {2}charges: \[500\]\n/);
// The tour does not load this client, but the page must install what it needs.
run("npx tsx shop/client/urql.ts");

const [redis, postgres] = [await startRedis(), await startPostgres()];
const env = {
  REDIS_URL: redis.url,
  DATABASE_URL: postgres.url,
  WEBHOOK_URL: `http://127.0.0.1:${shopPort}/webhook`,
};
// In a process group of their own, so that a failed check can end them all.
const servers = launch("bash", ["-ec", `${start}read -r\n${stop}wait; echo Stopped; read -r`], {
  env,
  detached: true,
});
const limit = setTimeout(() => process.kill(-servers.child.pid, "SIGKILL"), 120_000);
try {
  await servers.prints(/Ready at[^]*Ready at/);
  const paid = '{"data":{"pay":{"status":"PAID"}}}\n';
  assert.equal(run(pay), `${paid.repeat(3)}{"data":{"wallet":{"balance":"500"}}}\n`);

  // Nobody asks about this payment again, so only the webhook can book it.
  const secure = pay
    .replace("cart-1", "cart-2")
    .replace("click-1 click-1 click-2", "click-3")
    .replace("pm_card_visa", "pm_card_threeDSecure2Required");
  assert.match(run(secure), /NEEDS_ACTION/);
  await servers.prints(/Charged[^]*Charged/);
  assert.match(run(pay), /"balance":"1000"/);
  assert.equal(servers.output().match(/Charged 500 cents/g).length, 2);
  assert.doesNotMatch(servers.output(), /Warning/);
  servers.child.stdin.write("\n");
  await servers.prints(/Stopped/);
  console.log("The shop of examples/payments/README.md charges once.");
} finally {
  clearTimeout(limit);
  process.kill(-servers.child.pid, "SIGKILL");
  await Promise.all([redis.stop(), postgres.stop()]);
}
