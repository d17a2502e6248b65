// Promise hooks slow down every promise of a process, also those of requests that are not guarded.
import { runProgram } from "../support/programs.js";
import { describeWithRedis, redisForTest } from "../support/stores.js";

const hooksAfter = async (args, env) =>
  JSON.parse(await runProgram("promise-hooks", { args, env }));
// The program's own hook shows that it would have seen the library's.
const LEFT_OFF = { answers: ["paid"], afterCalls: false, afterOwnHook: true };

test("a schema that is rebuilt leaves promise hooks off", async () => {
  expect(await hooksAfter(["rebuilt", "LOCAL"])).toMatchObject(LEFT_OFF);
});

describeWithRedis("on Redis", () => {
  test("one schema leaves promise hooks off", async () => {
    const { url } = await redisForTest();
    expect(await hooksAfter(["one", "REDIS"], { REDIS_URL: url })).toMatchObject(LEFT_OFF);
  });
});

test("manual switches them on, where an AsyncLocalStorage needs them", async () => {
  const { afterCalls, afterOwnStorage } = await hooksAfter(["manual", "LOCAL"]);
  expect(afterCalls).toBe(afterOwnStorage);
  if (parseInt(process.versions.node) < 24) expect(afterCalls).toBe(true);
});
