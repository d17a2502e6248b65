// Builds with one fault put in on purpose, which show that the checker can fail.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { scratchFolder, textWithFault } from "../support/checkout.js";
import { afterTest as atEnd } from "../support/cleanup.js";

const PATCHES = {
  "never-reconnects": ["retryStrategy(attempt) {", "retryStrategy(attempt) { return null;"],
  "never-retries-a-release": ["#remember(debt) {", "#remember(debt) { return;"],
};

/** Answers with the URL of a patched copy of the build. */
export function breakBuild(name) {
  if (!Object.hasOwn(PATCHES, name)) {
    throw new Error(`--break takes ${Object.keys(PATCHES).join(" or ")}, not "${name}".`);
  }
  const [right, wrong] = PATCHES[name];
  const text = textWithFault(
    { file: "dist/index.js", right, wrong },
    "test/chaos/broken-builds.js",
  );
  const folder = scratchFolder("broken");
  atEnd(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "index.mjs");
  writeFileSync(file, text);
  return pathToFileURL(file).href;
}
