import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { createServer } from "node:tls";
import { inspect } from "node:util";
import { PAY_KEY, WINDOW, outcome, payApp } from "../../support/app.js";
import { afterTest, warnings } from "../../support/cleanup.js";
import { runProgram } from "../../support/programs.js";
import { clientOf, describeWithRedis, redisForTest } from "../../support/stores.js";

const appOn = (redis) => payApp(WINDOW, () => "paid", { redis, storeTimeoutMs: 5000 });
const everythingIn = (value) => inspect(value, { showHidden: true, depth: 8 });

// No call is made, so no connection is opened.
test.each([
  ["?pool_size=5", 'unknown parameter "pool_size"'],
  ["?__proto__=1", 'unknown parameter "__proto__"'],
  ["?family=5", '"family" that is not 0, 4 or 6'],
  ["?connectTimeout=5s", '"connectTimeout" that is not a whole number'],
  ["?tls=maybe", '"tls" that is not true or false'],
  ["/1?db=2", 'gives "db" twice'],
  ["?password=other", 'gives "password" twice'],
  ["#insecure", "has a fragment"],
  [":0", "has a port outside"],
  [":99999", "is not a URL"],
  [",127.0.0.2", "is not a URL"],
  [":1/0 # the cache", "is not a URL"],
  [":1\nPORT=2", "is not a URL"],
])("a URL that ends in %j is refused by name, without its password", (end, message) => {
  let error;
  try {
    appOn(`redis://:hunter2@127.0.0.1${end}`);
  } catch (thrown) {
    error = thrown;
  }
  expect(error.message).toContain(message);
  expect(everythingIn(error)).not.toContain("hunter2");
});

test.each([
  "rediss://127.0.0.1?tls=false",
  "redis://user:123?hunter2@127.0.0.1",
  "redis://user:123?hunter2=x@127.0.0.1",
  "redis://user:123#hunter2@127.0.0.1",
  "redis://user:p@ss?hunter2=x@127.0.0.1",
  "redis://127.0.0.1?password=abc&hunter2",
  "redis://127.0.0.1?tls=rediscloudfixed",
  "redis://:hunter2@${REDIS_HOST}:6379",
  "REDIS_URL=redis://:hunter2@127.0.0.1",
  "redis-cli -u redis://:hunter2@127.0.0.1",
  '"redis://:hunter2@127.0.0.1',
])("so is %s", (url) => {
  expect(() => appOn(url)).toThrow(/^debounceDirectiveTransformer: redis /);
  expect(() => appOn(url)).not.toThrow("hunter2");
});

describeWithRedis("a URL", () => {
  const PASSWORD = "p@ss:w/rd#1?%";
  const secret = encodeURIComponent(PASSWORD);
  const serverWithPassword = (more = "") =>
    redisForTest({ config: `requirepass "${PASSWORD}"\n${more}` });

  test.each([
    ["redis://:SECRET@ADDRESS"],
    ["REDIS://default:SECRET@ADDRESS/"],
    [" redis://:SECRET@ADDRESS\r\n"],
    ['\ufeff"redis://:SECRET@ADDRESS"'],
    ["'redis://:SECRET@ADDRESS/3'", { db: 3 }],
    ["redis://ADDRESS?password=SECRET&db=2&family=4", { db: 2 }],
    ["redis://:SECRET@ADDRESS?connectTimeout=5000&commandTimeout=5000&keepAlive=1000&noDelay=true"],
    ["redis://:SECRET@ADDRESS?tls=false&protocol=2&enableAutoPipelining=true&stringNumbers=1"],
    ["redis://:SECRET@ADDRESS?keyPrefix=app:&commandTimeout=0", { keyPrefix: "app:" }],
  ])("like %j leads to its database", async (form, ...[where]) => {
    const server = await serverWithPassword();
    const { pay } = appOn(
      form.replace("SECRET", secret).replace("ADDRESS", `127.0.0.1:${server.port}`),
    );
    expect([await pay(), await pay()].map(outcome)).toEqual(["paid", "COMPLETED"]);
    const admin = clientOf(server, { password: PASSWORD, ...where });
    expect([await admin.exists(PAY_KEY), warnings]).toEqual([1, []]);
  });

  test("with a name for the connection gives it that name", async () => {
    const server = await redisForTest();
    await appOn(`${server.url}?connectionName=locks`).pay();
    expect(await clientOf(server).client("LIST")).toContain("name=locks");
  });

  test("with a parameter for another client's retries works, and says that it is not applied", async () => {
    const { url } = await redisForTest();
    expect(outcome(await appOn(`${url}?maxRetriesPerRequest=3`).pay())).toBe("paid");
    expect(warnings).toEqual([expect.stringContaining("maxRetriesPerRequest is not applied")]);
  });

  test("of a user who may run only the documented commands works, with large records too", async () => {
    const commands = readFileSync("docs/operations.md", "utf8").match(
      /^ACL SETUSER debounce (.*)$/m,
    )[1];
    const { port } = await redisForTest({
      config: `user debounce ${commands.replace(/>\S+/, ">pw")}`,
    });
    const redis = `redis://debounce:pw@127.0.0.1:${port}/1`;
    const { pay } = payApp(`${WINDOW}, replay: true`, () => "x".repeat(99_000), { redis });
    expect([await pay(), await pay()].map((it) => outcome(it).length)).toEqual([99_000, 99_000]);
    expect(outcome(await payApp("", () => 1, { redis: redis.slice(0, -2) }).pay())).toBe(1);
    expect(warnings).toEqual([]);
  });

  test.each([
    ["a wrong password", "wrong-hunter2", "", "", "WRONGPASS"],
    ["a wrong password in RESP2", "wrong-hunter2", "?protocol=2", "", "WRONGPASS"],
    [
      "a server that echoes the password",
      "hunter2",
      "?protocol=2",
      'rename-command AUTH ""',
      "unknown command",
    ],
    ["a database that is not there", secret, "/99", "", "db 99: ERR DB index is out of range"],
  ])(
    "with %s fails with the cause, and nothing holds the password",
    async (_what, password, end, more, why) => {
      const { port } = await serverWithPassword(more);
      const { pay, events } = appOn(`redis://:${password}@127.0.0.1:${port}${end}`);
      const response = await pay();
      expect([outcome(response), warnings]).toEqual([
        "DEBOUNCE_UNAVAILABLE",
        [expect.stringContaining(why)],
      ]);
      expect(everythingIn([response, events, warnings])).not.toContain(
        decodeURIComponent(password),
      );
    },
  );

  test("nor does the cause of an outage on a client, if its server echoes the password", async () => {
    const server = await serverWithPassword('rename-command AUTH ""');
    const { pay, events } = appOn(clientOf(server, { password: "hunter2", protocol: 2 }));
    await pay();
    expect(warnings).toEqual([expect.stringContaining("unknown command")]);
    expect(everythingIn([events, warnings])).not.toContain("hunter2");
  });

  describe("for TLS", () => {
    let folder;
    beforeAll(() => {
      folder = mkdtempSync(`${tmpdir()}/debounce-tls-`);
      const request = "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=localhost";
      const names = ["-addext", "subjectAltName=DNS:localhost"];
      execFileSync("openssl", [...request.split(" "), ...names], { cwd: folder, stdio: "pipe" });
    });
    afterAll(() => rmSync(folder, { recursive: true }));

    /** Ends TLS in front of a Redis, as a managed service does, and notes each server name. */
    async function gateway() {
      const [redis, names] = [await redisForTest(), []];
      const [key, cert] = ["key", "cert"].map((name) => readFileSync(`${folder}/${name}`));
      const server = createServer({ key, cert }, (client) => {
        names.push(client.servername);
        const upstream = connect(redis.port, "127.0.0.1");
        for (const socket of [client, upstream]) socket.on("error", () => {});
        client.pipe(upstream).pipe(client);
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      afterTest(() => server.close());
      return { port: server.address().port, names };
    }

    test.each(["rediss://AT?family=4", "REDISS://AT?family=4", "redis://AT?family=4&ssl=true"])(
      "like %s uses it, and sends the server's name",
      async (form) => {
        const { port, names } = await gateway();
        const env = {
          REDIS_URL: form.replace("AT", `localhost:${port}`),
          NODE_EXTRA_CA_CERTS: `${folder}/cert`,
        };
        expect([await runProgram("pay-once", { env }), names]).toEqual(["paid\n", ["localhost"]]);
      },
    );

    test("refuses a certificate that it does not trust", async () => {
      const { port } = await gateway();
      expect(outcome(await appOn(`rediss://127.0.0.1:${port}`).pay())).toBe("DEBOUNCE_UNAVAILABLE");
      expect(warnings).toEqual([expect.stringMatching(/self.signed certificate/)]);
    });
  });
});
