// Each section of CHANGELOG.md, on a program of the last release that needs its step.
import { readFileSync } from "node:fs";
import * as released from "../../.cache/released/dist/index.cjs";
import * as today from "../../dist/index.cjs";
import { afterTest } from "../support/cleanup.js";
import { PROGRAMS } from "./programs.js";

const sections = Object.fromEntries(
  readFileSync("CHANGELOG.md", "utf8")
    .split(/^#+ /m)
    .map((text) => [text.split("\n", 1)[0], text.replace(/\s+/g, " ")]),
);
const titles = [...readFileSync("CHANGELOG.md", "utf8").matchAll(/^### (.*)/gm)].map((it) => it[1]);

beforeEach(() => afterTest(released.onDebounceWarning(() => {})));

test("each section has its program", () => {
  expect(Object.keys(PROGRAMS)).toEqual(titles);
});

describe.each(Object.entries(PROGRAMS))("%s", (title, { run, step = true, ...answers }) => {
  test("the program is affected", async () => {
    expect(await run(released, "", { released, today })).toEqual(answers.before);
    expect(await run(today, "", { released, today })).toEqual(answers.now);
  });

  test("the step works as it is printed", async () => {
    if (step !== true) expect(sections[title]).toContain(`\`${step}\``);
    expect(await run(today, step, { released, today })).toEqual(answers.withStep ?? answers.before);
  });
});
