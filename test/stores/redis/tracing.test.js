import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { inspect } from "node:util";
import { IORedisInstrumentation } from "@opentelemetry/instrumentation-ioredis";
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-node";
import { afterTest } from "../../support/cleanup.js";
import { unrefClientTimers } from "../../support/intervals.js";
import { clientOf, managed, proxyForTest } from "../../support/stores.js";
import { redisForTest, withEachIoredis } from "../../support/stores.js";
import { times, until } from "../../support/wait.js";

const CHANNEL = "tracing:ioredis:command:start";
const receipt = (repeats) => "secret".repeat(repeats);
/** A record has its result in base64, where the word may start at any of three offsets. */
const IN_BASE64 = ["secretsecret", "ecretsecrets", "cretsecretse"].map(btoa);
const SECRET = new RegExp(IN_BASE64.join("|"));

unrefClientTimers();

withEachIoredis((ioredis) => {
  let library, support;
  beforeAll(() => {
    // A copy of the library whose own connection uses this ioredis too.
    jest.isolateModules(() => {
      jest.doMock("ioredis", () => ioredis);
      library = jest.requireActual("graphql-debounce-directive");
      support = jest.requireActual("../../support/app.js");
    });
  });

  /** What OpenTelemetry exports from now on, and what ioredis publishes for Sentry. */
  function startTracing() {
    const exporter = new InMemorySpanExporter();
    const instrumentation = new IORedisInstrumentation({
      enabled: false,
      requireParentSpan: false,
    });
    const spanProcessors = [new SimpleSpanProcessor(exporter)];
    instrumentation.setTracerProvider(new NodeTracerProvider({ spanProcessors }));
    // jest loads modules by itself, so the instrumentation's hook on `require` would not see them.
    const [definition] = instrumentation.getModuleDefinitions();
    definition.patch(ioredis.Redis);
    afterTest(() => definition.unpatch(ioredis.Redis));

    const published = [];
    const listener = (message) => published.push(message);
    subscribe(CHANNEL, listener);
    afterTest(() => unsubscribe(CHANNEL, listener));
    const spans = () => exporter.getFinishedSpans();
    return {
      spans,
      published,
      exported: () => JSON.stringify(spans().map((it) => [it.attributes, it.events, it.status])),
      publishedArguments: () => JSON.stringify(published.map(({ args }) => args)),
    };
  }

  const appOn = (redis, resolver) =>
    support.payApp(support.REPLAY, resolver, { redis, storeTimeoutMs: 10_000 });

  async function clusterOf(server, options) {
    const admin = clientOf(server);
    await admin.cluster("ADDSLOTS", ...times(16384, (slot) => slot));
    await until(async () => (await admin.cluster("INFO")).includes("cluster_state:ok"));
    return managed(new ioredis.Cluster([{ host: "127.0.0.1", port: server.port }], options));
  }

  const UNUSUAL = { enableAutoPipelining: true, keyPrefix: "app:" };
  test.each([
    ["the library's connection", ({ url }) => url],
    ["the same with options", ({ url }) => `${url}?${new URLSearchParams(UNUSUAL)}`],
    ["a client", (server) => clientOf(server, {}, ioredis.Redis)],
    ["a client with options", (server) => clientOf(server, UNUSUAL, ioredis.Redis)],
    [
      "a Cluster client with options",
      (server) => clusterOf(server, UNUSUAL),
      "cluster-enabled yes\ncluster-announce-ip 127.0.0.1",
    ],
  ])(
    "on %s, no result is traced, alone, in a batch or as a large record",
    async (_on, connect, ...[config]) => {
      const server = await redisForTest({ config });
      const redis = await connect(server);
      const tracing = startTracing();
      const resolver = jest.fn((_source, _args, { repeats }) => receipt(repeats));
      const { pay } = appOn(redis, resolver);
      const lone = [{ user: "lone", repeats: 10 }];
      const batch = times(10, (user) => ({ user, repeats: 10 + user }));
      const large = [{ user: "large", repeats: 20_000 }];
      // The second round is replayed, which shows that Redis got the results whole.
      for (const calls of [lone, batch, large, lone, batch, large]) {
        const receipts = await support.outcomes(calls.map((context) => pay(context)));
        expect(receipts).toEqual(calls.map(({ repeats }) => receipt(repeats)));
      }
      expect(resolver).toHaveBeenCalledTimes(12);

      expect(tracing.exported()).toMatch(/"eval [^]*"evalsha [^"]*record\d+=/);
      expect(tracing.exported()).not.toMatch(SECRET);
      expect(tracing.publishedArguments()).toMatch(/record\d+=/);
      expect(tracing.publishedArguments()).not.toMatch(SECRET);
    },
  );

  test("nor is one whose script has to be sent by its text", async () => {
    const server = await redisForTest();
    const tracing = startTracing();
    const { pay } = appOn(server.url, async () => {
      await clientOf(server).script("FLUSH");
      return receipt(10);
    });
    await pay();
    expect(tracing.exported()).toMatch(/record\d+=[^"]* \?".*NOSCRIPT.*"eval .*record\d+=/);
    expect(tracing.exported()).not.toMatch(SECRET);
    expect(tracing.publishedArguments()).not.toMatch(SECRET);
  });

  test.each([
    ["is out of memory", "maxmemory 1", "OOM"],
    ["echoes what it does not know", 'rename-command EVALSHA ""', "with args beginning with"],
  ])("nor is one in the errors of a Redis that %s", async (_fault, config, words) => {
    const [healthy, faulty] = [await redisForTest(), await redisForTest({ config })];
    const proxy = await proxyForTest(healthy.port);
    const moveTo = ({ port }) => (proxy.retarget(port), proxy.dropConnections());
    const tracing = startTracing();
    await appOn(proxy.url, () => (moveTo(faulty), receipt(10))).pay();
    moveTo(healthy);
    expect(await library.drainDebounce()).toBe(true);

    expect(tracing.exported()).toContain(words);
    expect(tracing.exported()).not.toMatch(SECRET);
    // ioredis hangs the arguments on its errors, where a tracer may print them in any of these ways.
    const { error } = tracing.published.find(
      ({ error, args }) => error?.message.includes(words) && /record\d+=/.test(args),
    );
    const { args } = error.command;
    expect(String(args.at(-1))).toBe("?");
    expect(JSON.stringify(args.at(-1))).toBe('"?"');
    expect(inspect(args.at(-1))).toBe("?");
    expect(inspect(error, { depth: 8 })).not.toMatch(SECRET);
  });

  test("the same record would be seen if it were an ordinary argument", async () => {
    const client = clientOf(await redisForTest(), {}, ioredis.Redis);
    await appOn(client, () => receipt(10)).pay();
    const record = await client.get(support.PAY_KEY);
    const tracing = startTracing();
    await client.eval("return 1", 0, Buffer.from(record));
    expect(tracing.exported()).toMatch(SECRET);
    expect(tracing.publishedArguments()).toMatch(SECRET);
  });

  test("traces name the Redis of the URL, and not its password", async () => {
    const { port } = await redisForTest({ config: "requirepass hunter2" });
    const tracing = startTracing();
    await appOn(`redis://:hunter2@127.0.0.1:${port}/2`, () => "paid").pay();
    const inSpans = tracing
      .spans()
      .map(({ attributes }) => `${attributes["server.address"]}:${attributes["server.port"]}`);
    const onChannel = tracing.published.map((it) => `${it.serverAddress}:${it.serverPort}`);
    expect(new Set(inSpans)).toEqual(new Set([`127.0.0.1:${port}`]));
    expect(new Set(onChannel)).toEqual(new Set([`127.0.0.1:${port}`]));
    expect(tracing.exported() + tracing.publishedArguments()).not.toContain("hunter2");
  });
});
