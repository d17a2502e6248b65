import { readFileSync, readdirSync } from "node:fs";
import { CATALOGUE } from "../../src/warnings/catalogue.js";

const codes = Object.keys(CATALOGUE);
const read = (path) => readFileSync(path, "utf8");
const sources = readdirSync("src", { recursive: true })
  .filter((name) => name.endsWith(".ts"))
  .map((name) => ({ name, text: read(`src/${name}`) }));

test("troubleshooting has one row for each code, with its fault and its cure", () => {
  const rows = read("docs/troubleshooting.md").matchAll(/^\| `(\w+)` +\| \S.*\| \S.*\|$/gm);
  expect([...rows].map(([, code]) => code).sort()).toEqual(codes.toSorted());
});

test.each(codes)("%s is given somewhere", (code) => {
  expect(code).toMatch(/^DEBOUNCE_W_[A-Z_]+$/);
  const logic = sources.filter(({ name }) => !name.startsWith("warnings/"));
  expect(logic.some(({ text }) => text.includes(`"${code}"`))).toBe(true);
});

test("no warning takes another way out", () => {
  const ways = sources.filter(({ text }) => /emitWarning|\bconsole\./.test(text));
  expect(ways.map(({ name }) => name)).toEqual(["warnings/listeners.ts"]);
});
