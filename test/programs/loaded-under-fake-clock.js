// Node's own fake clock also replaces what node:timers exports. Prints how many of five calls succeed.
import { syncBuiltinESMExports } from "node:module";
import { mock } from "node:test";

mock.timers.enable({ apis: ["setImmediate", "setInterval", "setTimeout"] });
syncBuiltinESMExports();
const { outcomes, payApp } = await import("../support/app.js");
const { pay } = payApp("", () => "paid", { storeTimeoutMs: 20_000 });
async function burst(clock) {
  const answers = await outcomes([1, 2, 3, 4, 5].map((user) => pay({ user })));
  console.log(`${clock} ${answers.filter((answer) => answer === "paid").length}`);
}

// With every timer fake, nothing else keeps the process alive.
process.stdin.resume();
await burst("fake");
mock.timers.reset();
syncBuiltinESMExports();
await burst("real");
process.exit();
