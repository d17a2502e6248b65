// tsx doubles what a short-lived process costs, and the tests start dozens. So the tests' own
// programs run from a copy that is compiled once. Examples still run as their readers run them.
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformFileSync } from "@swc/core";
import { pathOf, scratchFolder } from "./checkout.js";

const FOLDERS = ["src", "examples", "schema", "test/fixtures", "test/programs", "test/support"];

/** Answers with the copy's folder. */
export function compileCopy() {
  const copy = scratchFolder("compiled");
  const filter = (path) => !/(node_modules|vendure)$/.test(path);
  for (const folder of FOLDERS) {
    cpSync(pathOf(folder), join(copy, folder), { recursive: true, filter });
  }
  for (const file of readdirSync(copy, { recursive: true })) {
    if (!file.endsWith(".ts")) continue;
    const { code } = transformFileSync(join(copy, file), { jsc: { target: "es2022" } });
    writeFileSync(join(copy, file.replace(/ts$/, "js")), code);
  }
  const manifest = {
    name: "graphql-debounce-directive",
    type: "module",
    exports: "./src/index.js",
  };
  writeFileSync(join(copy, "package.json"), JSON.stringify(manifest));
  return copy;
}
