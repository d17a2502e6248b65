// The bursts of the benchmark, at a size that takes a few seconds.
import { runProgram } from "../support/programs.js";
import { describeWithRedis, redisForTest } from "../support/stores.js";

async function burst(name, count, env) {
  return JSON.parse(await runProgram("burst", { args: [name, count], env }));
}

describeWithRedis("a burst", () => {
  test("of large results is stored whole, and then replayed, and nobody else is refused", async () => {
    const env = { REDIS_URL: (await redisForTest()).url, LINES: "2000" };
    const all = { answers: { paid: 100 }, refused: 0, isDrained: true };
    expect(await burst("large", 100, env)).toMatchObject({ ...all, runs: 100 });
    expect(await burst("large", 100, env)).toMatchObject({ ...all, runs: 0 });
  });

  test("of records that are owed is handed back", async () => {
    const report = await burst("debts", 2000, { REDIS_URL: (await redisForTest()).url });
    expect(report).toMatchObject({ answers: { paid: 2000 }, isDrained: true, stored: 2000 });
  });
});

test("aliases with large results leave the LOCAL store room for other users", async () => {
  expect(await burst("aliases", 80)).toEqual({ answers: { paid: 80 }, refused: 0 });
});
