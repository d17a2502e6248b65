// Bursts within the library's own limits, each in a process with a small heap.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { pathOf } from "../test/support/checkout.js";
import { printVerdict } from "./measure.js";

export async function bursts({ url, connect }) {
  const admin = connect();
  const cpuSeconds = async () =>
    [...(await admin.info("cpu")).matchAll(/^used_cpu_(?:user|sys):(.*)/gm)]
      .map(([, seconds]) => Number(seconds))
      .reduce((a, b) => a + b);

  async function reportOf(heapMb, program, ...inputs) {
    const args = [
      `--max-old-space-size=${heapMb}`,
      pathOf(`test/programs/${program}.js`),
      ...inputs,
    ];
    const env = { ...process.env, REDIS_URL: url };
    return JSON.parse((await promisify(execFile)(process.execPath, args, { env })).stdout);
  }

  async function run(title, heapMb, name, count) {
    console.log(`\n${title}, on a heap of ${heapMb} MB`);
    const before = await cpuSeconds();
    const report = await reportOf(heapMb, "burst", name, count);
    report.redisCpuSeconds = (await cpuSeconds()) - before;
    console.log(
      `  ${JSON.stringify(report, (_, it) => (it?.toFixed ? Number(it.toFixed(1)) : it))}`,
    );
    printVerdict("calls that were not answered", count - (report.answers.paid ?? 0), { atMost: 0 });
    if ("refused" in report) printVerdict("other users refused", report.refused, { atMost: 0 });
    return report;
  }

  await admin.flushall();
  await run("500 calls at once with results of 550 kB", 1024, "large", 500);
  const { runs } = await run("Their 500 retries at once", 256, "large", 500);
  printVerdict("retries that ran", runs, { atMost: 0 });
  await admin.flushall();
  const { stored } = await run("60,000 records owed when Redis returns", 200, "debts", 60_000);
  printVerdict("records handed back", stored, { atLeast: 60_000 });
  await admin.flushall();
  await run("300 aliases with results of 900 kB on LOCAL", 256, "aliases", 300);

  console.log("\n1,000 duplicates of one result of 550 kB, on a heap of 512 MB");
  const settings = JSON.stringify({ lock: "REDIS", isLate: true, count: 1000 });
  const { alice } = await reportOf(512, "replay-flood", settings);
  printVerdict("replayed", alice.alice, { atLeast: 1000 });
}
