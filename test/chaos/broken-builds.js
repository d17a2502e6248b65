// Builds with one fault put in on purpose, which show that the checker can fail.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { afterTest as atEnd } from "../support/cleanup.js";

const pathOf = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));

const PATCHES = {
  "never-reconnects": ["#open() {", "#open() { if (this.hasOpened) return; this.hasOpened = true;"],
  "never-retries-a-release": ["#remember(debt) {", "#remember(debt) { return;"],
};

/** Answers with the URL of a patched copy of the build. */
export function breakBuild(name) {
  if (!Object.hasOwn(PATCHES, name)) {
    throw new Error(`--break takes ${Object.keys(PATCHES).join(" or ")}, not "${name}".`);
  }
  const [before, after] = PATCHES[name];
  const parts = readFileSync(pathOf("dist/index.js"), "utf8").split(before);
  if (parts.length !== 2) {
    throw new Error(
      `The patch "${name}" does not apply: dist/index.js has "${before}" ${parts.length - 1} ` +
        `times, not once. Bring test/chaos/broken-builds.js up to date.`,
    );
  }
  // Inside the checkout, where the copy finds its dependencies.
  mkdirSync(pathOf(".cache"), { recursive: true });
  const folder = mkdtempSync(pathOf(".cache/broken-"));
  atEnd(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "index.mjs");
  writeFileSync(file, parts.join(after));
  return pathToFileURL(file).href;
}
