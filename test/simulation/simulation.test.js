import { rmSync } from "node:fs";
import { resolve } from "node:path";
import { scratchFolder } from "../support/checkout.js";
import { afterTest } from "../support/cleanup.js";
import { launch } from "../support/processes.js";

// A change to the plan or to the order of random draws gives each seed another meaning. Then take
// these mends out in turn, and find their seeds again.
const ONCE_FAILED = {
  "a server honours the success of a lost lock before its release is answered": 4049,
  "the release of a lost lock cannot cost its success the record by coming late": 27296,
  "a drain waits for a renewal that outlasts its call": 2984,
  "a retry with no lock does not get the signal of the attempt before it": 330,
};
// The library was right in these, and a check was too narrow.
const RARE_HISTORIES = [170496, 326296, 368934, 887352, 907281, 921700];
const ON_A_BUSY_MACHINE_MS = 120_000;

let folder;
let library = resolve("dist/index.js");

beforeAll(async () => {
  if (process.env.TEST_BUILT) return;
  folder = scratchFolder("simulation");
  library = `${folder}/index.mjs`;
  await outputOf(launch(process.execPath, ["test/simulation/bundle.js", folder]));
}, ON_A_BUSY_MACHINE_MS);

afterAll(() => folder && rmSync(folder, { recursive: true }));

test(
  "the guarantees hold for the first thousand seeds",
  async () => {
    expect(await simulate("1", "1000")).toContain("1000 seeds passed");
  },
  ON_A_BUSY_MACHINE_MS,
);

test.each(Object.entries(ONCE_FAILED))("%s", async (_promise, seed) => {
  expect(await simulate(String(seed), "1")).toContain("1 seeds passed");
});

test("the checks allow the rare histories that the guarantees do", async () => {
  const output = await simulate("--seeds", RARE_HISTORIES.join());
  expect(output).toContain(`${RARE_HISTORIES.length} seeds passed`);
});

test(
  "a seed has the same history whichever seeds ran before it",
  async () => {
    const seeds = Array.from({ length: 100 }, (_, index) => index + 1);
    async function historiesOf(order) {
      const output = await simulate("--history", "--seeds", order.join());
      const [histories] = output.split(/^\d+ seeds passed/m);
      return histories.split(/^(?=\{)/m).slice(1);
    }
    const forwards = await historiesOf(seeds);
    const backwards = await historiesOf(seeds.toReversed());

    expect(new Set(forwards).size).toBe(seeds.length);
    expect(backwards.toReversed()).toEqual(forwards);
  },
  ON_A_BUSY_MACHINE_MS,
);

/** In a process of its own, since the simulation takes over the clock. */
function simulate(...args) {
  const program = launch(process.execPath, [
    "test/simulation/main.js",
    "--library",
    library,
    ...args,
  ]);
  afterTest(program.kill);
  return outputOf(program);
}

async function outputOf({ exited, output }) {
  const [code] = await exited;
  if (code !== 0) throw new Error(output());
  return output();
}
