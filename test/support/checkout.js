// Files of the checkout, for tests that make a copy of the library.
import { mkdirSync, mkdtempSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const pathOf = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));

/** A new folder inside the checkout, where a copy finds node_modules. The caller removes it. */
export function scratchFolder(name) {
  mkdirSync(pathOf(".cache"), { recursive: true });
  return mkdtempSync(pathOf(`.cache/${name}-`));
}

/** A file's text with one fault put in. `listedIn` is the file to mend if the text has moved on. */
export function textWithFault({ file, right, wrong }, listedIn) {
  const parts = readFileSync(pathOf(file), "utf8").split(right);
  if (parts.length === 2) return parts.join(wrong);
  throw new Error(
    `${file} has \`${right}\` ${parts.length - 1} times, not once. Bring ${listedIn} up to date.`,
  );
}
