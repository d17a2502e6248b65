// Node's own fake clock also replaces what node:timers exports. Prints how many large results came.
import { syncBuiltinESMExports } from "node:module";
import { mock } from "node:test";

mock.timers.enable({ apis: ["setImmediate", "setInterval", "setTimeout"] });
syncBuiltinESMExports();
const { REPLAY, outcomes, payApp } = await import("../support/app.js");
const large = "x".repeat(300_000);
const { pay } = payApp(`lock: LOCAL, ${REPLAY}`, async () => large);
const answers = await outcomes([1, 2, 3, 4, 5].map(() => pay()));
console.log(`${answers.filter((answer) => answer === large).length} answers`);
process.exit();
