import { execSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { LocalLockStore, debounceDirectiveTransformer } from "graphql-debounce-directive";
import { appOf, countingResolver, outcome, schemaOf } from "../support/app.js";
import { afterTest, warnings } from "../support/cleanup.js";
import { startDemo } from "../support/demo.js";
import { launchSource } from "../support/processes.js";
import { local } from "../support/stores.js";

const SCRATCH = ".cache/docs";
const read = (path) => readFileSync(path, "utf8");
const pages = [
  "README.md",
  "CHANGELOG.md",
  "examples/payments/README.md",
  "examples/vendure/README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

// A block under `<!-- from path -->` quotes a file that another check runs.
const blocks = pages.flatMap((page) =>
  [...read(page).matchAll(/(?:<!-- from (\S+) -->\s+)?```(\w+)\n([^]*?)```/g)].map(
    ([, from, language, code]) => ({ page, from, language, code }),
  ),
);
const inLanguage = (wanted) => blocks.filter(({ language, from }) => language === wanted && !from);

beforeAll(() => {
  rmSync(SCRATCH, { recursive: true, force: true });
  mkdirSync(SCRATCH, { recursive: true });
});

test.each(blocks.filter(({ from }) => from))("$page quotes $from as it is", ({ from, code }) => {
  const unindented = (text) => text.replace(/^ +/gm, "");
  expect(unindented(read(from))).toContain(unindented(code));
});

test("every other TypeScript block compiles", () => {
  const snippets = inLanguage("ts");
  expect(snippets).not.toHaveLength(0);
  snippets.forEach(({ code }, i) => writeFileSync(`${SCRATCH}/${i}.ts`, `${code}export {};`));
  const config = {
    extends: "../../tsconfig.json",
    include: ["*.ts", "../../test/docs/names.d.ts"],
  };
  writeFileSync(`${SCRATCH}/tsconfig.json`, JSON.stringify(config));
  const { stdout, status } = spawnSync(
    process.execPath,
    ["node_modules/typescript/bin/tsc", "-p", SCRATCH],
    { encoding: "utf8" },
  );
  expect([stdout, status]).toEqual(["", 0]);
}, 120_000);

const inlineUses = pages.flatMap((page) => read(page).match(/(?<=`)@debounce\(.*?\)(?=`)/g) ?? []);
test.each([
  ...inLanguage("graphql").map(({ code }) => code),
  ...inlineUses.map((use) => `type Mutation { it(id: ID): ID ${use} }`),
])("SDL sample %# can be guarded", (sdl) => {
  const schema = schemaOf(`${sdl} scalar Order scalar Post scalar Receipt`);
  const guarded = debounceDirectiveTransformer(schema, { stores: { REDIS: new LocalLockStore() } });
  for (const field of Object.values(guarded.getMutationType().getFields())) {
    expect(field.resolve).toBeDefined();
  }
});

test("the README installs the file that npm pack makes", () => {
  const { name, version } = JSON.parse(read("package.json"));
  expect(read("README.md")).toContain(`/${name}-${version}.tgz`);
});

function curl(origin) {
  const { code } = inLanguage("sh").find(({ code }) => code.includes("curl"));
  const printed = execSync(code.replace("http://127.0.0.1:4000", origin), { encoding: "utf8" });
  return printed.trim().split("\n").map(JSON.parse);
}

test("the README's curl command gets the README's response from the demo", async () => {
  const demo = await startDemo();
  afterTest(demo.kill);
  expect(curl(demo.origin)).toEqual([
    JSON.parse(inLanguage("json")[0].code),
    { data: { submitOrder: { id: expect.any(String) } } },
  ]);
});

test("the README's own server gives both calls order 1, with no Redis and no warning", async () => {
  const file = `${SCRATCH}/server.mjs`;
  writeFileSync(file, inLanguage("js")[0].code);
  const server = launchSource(file, { env: { PORT: "0", NODE_ENV: "production" } });
  afterTest(server.kill);
  const [, origin] = await server.prints(/Ready at (\S+)\/\n/);
  expect(curl(origin)).toEqual(Array(2).fill({ data: { submitOrder: { id: "1" } } }));
  expect(server.output()).not.toContain("Warning");
});

test("the README's first directive stops a double click, and its plain one does not", async () => {
  const sdl = `${inLanguage("graphql")[0].code} scalar Order`;
  const Mutation = { submitOrder: countingResolver(), exportReport: countingResolver() };
  const { call } = appOf(schemaOf(sdl, { Mutation }), local());
  const send = async (field) =>
    outcome(await call(`mutation { ${field} }`, { user: { sub: "a" } }));
  const order = (item) => send(`submitOrder(item: "${item}")`);
  expect([await order("book"), await order("book"), await order("pen")]).toEqual([1, 1, 2]);
  expect(await Promise.all([1, 2].map(() => send("exportReport")))).toEqual(["1", "IN_PROGRESS"]);
  expect(await send("exportReport")).toBe("2");
  expect(warnings).toEqual([]);
});

const anchorsIn = (page) =>
  [...read(page).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.each(pages)("the links in %s lead somewhere", (page) => {
  for (const [, path, anchor] of read(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)) {
    const target = path ? join(dirname(page), path) : page;
    expect([target, existsSync(target)]).toEqual([target, true]);
    if (anchor) expect(anchorsIn(target)).toContain(anchor);
  }
});

test("the README has under 900 words, and the manual with it under 12,000", () => {
  const wordsIn = (page) => read(page).match(/\S+/g).length;
  const manual = pages.filter((page) => /^(README|docs)/.test(page));
  expect(wordsIn("README.md")).toBeLessThan(900);
  expect(manual.reduce((sum, page) => sum + wordsIn(page), 0)).toBeLessThan(12_000);
});
