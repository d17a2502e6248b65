// Installs git's HEAD with npm 12 as the README says, in the current folder, which is empty.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { pathOf } from "../support/checkout.js";

const run = (command, ...args) => execFileSync(command, args, { encoding: "utf8", stdio: "pipe" });
const install = () => run("npm", "install", `git+file://${pathOf("")}`, "graphql@16");

assert.match(run("npm", "--version"), /^12\./);
assert.throws(install, /EALLOWGIT/);

const [setting] = readFileSync(pathOf("README.md"), "utf8").match(/(?<=`)allow-git=\w+/);
writeFileSync(".npmrc", setting);
install();
// A later install needs the setting too, so a flag on the first one would not do.
run("npm", "ci");
copyFileSync(pathOf("test/package/use.cjs"), "use.cjs");
run("node", "use.cjs");
console.log(`With ${setting}, npm 12 installs the library from git.`);
