import { execSync } from "node:child_process";
import { buildClientSchema, getIntrospectionQuery, parse, validate } from "graphql";
import { outcome, outcomes } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { startDemo } from "../support/demo.js";
import { post, query } from "../support/http.js";
import { freePort, launchSource } from "../support/processes.js";
import { clientOf, describeWithRedis, redisForTest } from "../support/stores.js";
import { times, until } from "../support/wait.js";

describe("with only Node", () => {
  let demo, sandbox;
  beforeAll(async () => {
    demo = await startDemo();
    const html = await (await fetch(demo.url, { headers: { accept: "text/html" } })).text();
    sandbox = JSON.parse(html.match(/embeddedSandboxConfig = (\{.*\});/)[1]);
  });
  afterAll(() => demo.kill());
  const run = (operationName) =>
    query(
      demo.url,
      { query: sandbox.initialState.document, operationName },
      sandbox.initialState.headers,
    );

  test("the banner says where the locks are, and its command shows a refusal and one order", async () => {
    // The orders of other tests would show in a shared one.
    const demo = await startDemo();
    afterTest(demo.kill);
    expect(demo.output()).toMatch(/in this process[^]*stand-in for authentication/);
    const printed = execSync(demo.output().match(/for i in[^]*wait/)[0], { encoding: "utf8" });
    expect(printed.trim().split("\n").map(JSON.parse).map(outcome)).toEqual([
      "IN_PROGRESS",
      { id: "1" },
    ]);
    expect(outcome(await query(demo.url, "{ orders { item } }", { "x-user": "demo" }))).toEqual([
      { item: "book" },
    ]);
    expect(outcome(await query(demo.url, "{ orders { item } }", { "x-user": "bob" }))).toEqual([]);
  });

  test.each(["{ getCurrentTime }", 'mutation { submitLocally(item: "a") { id } }'])(
    "%s is guarded",
    async (source) => {
      const calls = times(2, () =>
        query(demo.url, source, { "x-user": "carol" }).then(outcome, () => "cut short"),
      );
      expect(await Promise.race(calls)).toBe("IN_PROGRESS");
    },
  );

  test("within its window, fastOrderOnce repeats an item's order and lets another item through", async () => {
    const source = `mutation {
      first: fastOrderOnce(item: "book") { id }
      other: fastOrderOnce(item: "pen") { id }
      again: fastOrderOnce(item: "book") { id }
    }`;
    const { data } = await query(demo.url, source, { "x-user": "dave" });
    expect(data.again.id).toBe(data.first.id);
    expect(data.other.id).not.toBe(data.first.id);
    // A warning of those calls would be printed before the next one is answered.
    await query(demo.url, "{ orders { id } }");
    expect(demo.output()).not.toContain("Warning");
  });

  test("Sandbox is pre-filled with valid operations and the headers, and sends no telemetry", async () => {
    const schema = buildClientSchema((await query(demo.url, getIntrospectionQuery())).data);
    expect(validate(schema, parse(sandbox.initialState.document))).toEqual([]);
    expect(sandbox.initialState.headers).toEqual({
      "x-user": "demo",
      "Idempotency-Key": "first-try",
    });
    expect(sandbox.runTelemetry).toBe(false);
  });

  test("Sandbox's operations show a refusal in one click, a refusal in two tabs, and a replay", async () => {
    expect(outcome(await run("DoubleClick"))).toBe("COMPLETED");
    expect(await outcomes([run("SubmitOrder"), run("SubmitOrder")])).toEqual(
      expect.arrayContaining(["IN_PROGRESS", { id: expect.any(String) }]),
    );
    expect(await run("Pay")).toEqual(await run("Pay"));
    expect(outcome(await run("Orders")).filter(({ item }) => item === "lamp")).toHaveLength(1);
  });

  test("the hosted Sandbox may call it, and other sites may not", async () => {
    const origin = "https://studio.apollographql.com";
    const { headers } = await fetch(demo.url, {
      method: "OPTIONS",
      headers: {
        origin,
        "access-control-request-method": "POST",
        "access-control-request-headers": "content-type,x-user",
      },
    });
    expect(headers.get("access-control-allow-origin")).toBe(origin);
    expect(headers.get("access-control-allow-headers")).toContain("x-user");
    const foreign = await post(demo.url, "{ orders { id } }", { origin: "https://other.example" });
    expect(foreign.headers.get("access-control-allow-origin")).toBe(origin);
  });

  test("REDIS_URL does not choose the store, and a misspelt flag is refused", async () => {
    const withUrl = await startDemo({ REDIS_URL: `redis://127.0.0.1:${await freePort()}` });
    afterTest(withUrl.kill);
    expect(withUrl.output()).toMatch(/in this process only.*--redis/);
    const answer = await query(withUrl.url, 'mutation { quickOrder(item: "a") { id } }');
    expect(outcome(answer)).toEqual({ id: "1" });

    const misspelt = launchSource("examples/demo/main.ts", { args: ["--reddis"] });
    afterTest(misspelt.kill);
    expect((await misspelt.exited)[0]).toBe(1);
    expect(misspelt.output()).toContain("Use --memory or --redis");
  });

  test("a port that is taken or no number is explained", async () => {
    for (const [PORT, message] of [
      [new URL(demo.url).port, "Set PORT to a free one"],
      ["abc", "PORT must be a number"],
    ]) {
      const second = launchSource("examples/demo/main.ts", { env: { PORT } });
      expect((await second.exited)[0]).toBe(1);
      expect(second.output()).toContain(message);
    }
  });
});

describeWithRedis("with --redis", () => {
  async function startOn(redis) {
    const env = { PORT: "0", REDIS_URL: redis.url };
    const demo = launchSource("examples/demo/main.ts", { env, args: ["--redis"] });
    afterTest(demo.kill);
    const [, url] = await demo.prints(/Sandbox: (\S+)\n[^]*wait/);
    return { ...demo, url };
  }

  test("the demo keeps its locks in Redis", async () => {
    const redis = await redisForTest();
    const demo = await startOn(redis);
    expect(demo.output()).toContain("in Redis");
    await query(demo.url, 'mutation { quickOrder(item: "a") { id } }');
    expect(await clientOf(redis).keys("*")).toEqual(["debounce:quick:demo:Mutation.quickOrder"]);
  });

  test("a deploy does not make a second order for a client that hung up and retries", async () => {
    const redis = await redisForTest();
    const [old, next] = await Promise.all(times(2, () => startOn(redis)));
    const request = ['mutation { pay(item: "lamp") { id } }', { "idempotency-key": "k" }];
    const admin = clientOf(redis);
    const client = new AbortController();
    const hungUp = post(old.url, ...request, client.signal).catch(() => {});
    await until(() => admin.dbsize());
    client.abort();
    await hungUp;
    old.child.kill("SIGTERM");
    expect(await old.exited).toEqual([null, "SIGTERM"]);

    expect(await admin.get((await admin.keys("*"))[0])).toMatch(/^record:/);
    expect(outcome(await query(next.url, ...request))).toEqual({ id: "1" });
    expect(outcome(await query(next.url, "{ orders { id } }"))).toEqual([]);
  });
});
