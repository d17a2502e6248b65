import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { createServer } from "node:tls";
import { inspect } from "node:util";
import { Redis } from "ioredis";
import { PAY_KEY, WINDOW, outcome, payApp } from "../../support/app.js";
import { afterTest, warnings } from "../../support/cleanup.js";
import { runProgram } from "../../support/programs.js";
import { clientOf, describeWithRedis, managed, redisForTest } from "../../support/stores.js";
import { until } from "../../support/wait.js";

const appOn = (redis) => payApp(WINDOW, () => "paid", { redis, storeTimeoutMs: 5000 });
const everythingIn = (value) => inspect(value, { showHidden: true, depth: 8 });

// No call is made, so no connection is opened.
test.each([
  ["?port=none", 'has a parameter "port" that cannot be applied'],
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
  "redis://user:123?hunter2@127.0.0.1",
  "redis://user:123?hunter2=x@127.0.0.1",
  "redis://user:123#hunter2@127.0.0.1",
  "redis://user:p@ss?hunter2=x@127.0.0.1",
  "redis+tls://:hunter2@127.0.0.1",
  "redis://user:123?hunter2&db=1@127.0.0.1",
  "redis://user:123/4?hunter2=x&y@127.0.0.1",
  "redis://:hunter2@${REDIS_HOST}:6379",
  "REDIS_URL=redis://:hunter2@127.0.0.1",
  "redis-cli -u redis://:hunter2@127.0.0.1",
  '"redis://:hunter2@127.0.0.1',
])("so is %s", (url) => {
  expect(() => appOn(url)).toThrow(/^debounceDirectiveTransformer: redis /);
  expect(() => appOn(url)).not.toThrow("hunter2");
  expect(warnings).toEqual([]);
});

test.each([
  ["?database=3", "database"],
  ["?DB=3", "DB"],
  ["?db_index=3", "db_index"],
  ["?keyprefix=a", "keyprefix"],
  ["?key_prefix=a", "key_prefix"],
  ["?namespace=a", "namespace"],
  ["/1?db=3", "db"],
  ["?db=1&db=2", "db"],
  ["?db=-1", "db"],
  ["?db=2nd", "db"],
  ["?keyPrefix=a:&keyPrefix=b:", "keyPrefix"],
  [":1?port=2", "port"],
  ["?host=other", "host"],
])("a URL that ends in %j stops the start, since its keys would go elsewhere", (end, name) => {
  const start = () => appOn(`redis://:hunter2@127.0.0.1${end}`);
  expect(start).toThrow(`redis has a parameter "${name}" that cannot be applied`);
  expect(start).not.toThrow("hunter2");
});

describeWithRedis("a URL", () => {
  const PASSWORD = "p@ss:w/rd#1?%";
  const secret = encodeURIComponent(PASSWORD);
  const serverWithPassword = (more = "") =>
    redisForTest({ config: `requirepass "${PASSWORD}"\n${more}` });

  test.each([
    ["redis://:SECRET@ADDRESS"],
    ["valkey://:SECRET@ADDRESS/1?db=1", { db: 1 }],
    ["redis://:SECRET@ADDRESS/2?pool_size=10&socket_timeout=2.5&auth[]=a#cache", { db: 2 }],
    ["redis://:SECRET@ADDRESS?__proto__=1&constructor=1&client_name=me%40home&load=5%"],
    ["redis://:SECRET@ADDRESS?username=&db=&keyPrefix=&password=&tls="],
    ["redis://:SECRET@ADDRESS?sslmode=disable&ssl_cert_reqs=none&family=5&connectTimeout=5s"],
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
    expect(await admin.exists(PAY_KEY)).toBe(1);
    expect(warnings).toEqual([]);
  });

  test.each([
    ["has too few", "databases 1", ""],
    ["forbids SELECT", "user default on nopass ~* +@all -select", ""],
    ["has too few, with no handshake", "databases 1", "?protocol=2&disableClientInfo=true"],
  ])(
    "of a Redis that %s is an outage, and writes nothing to database 0",
    async (_what, config, end) => {
      const server = await redisForTest({ config });
      for (const database of [1, 2, 1]) {
        const response = await appOn(`${server.url}/${database}${end}`).pay();
        expect(outcome(response)).toBe("DEBOUNCE_UNAVAILABLE");
      }
      expect(warnings).toEqual(
        [1, 2].map((it) => expect.stringContaining(`refuses database ${it}`)),
      );
      expect(await clientOf(server).dbsize()).toBe(0);
    },
  );

  test("keeps to its database if Redis is only too busy to select it", async () => {
    const server = await redisForTest({ config: "lua-time-limit 1" });
    const [admin, looping] = [clientOf(server, { db: 2 }), clientOf(server)];
    await admin.ping();
    looping.eval("while true do end", 0).catch(() => {});
    await server.prints(/slow script/i);
    const { pay } = appOn(`${server.url}/2?protocol=2`);
    expect(outcome(await pay())).toBe("DEBOUNCE_UNAVAILABLE");
    await admin.script("KILL");
    await until(async () => outcome(await pay()) === "paid");
    expect(await admin.exists(PAY_KEY)).toBe(1);
  });

  test("never gives up a database that has worked, though Redis refuses it for a while", async () => {
    const server = await redisForTest({ config: "user shop on >pw ~* +@all" });
    const admin = clientOf(server);
    const { pay } = appOn(`redis://shop:pw@127.0.0.1:${server.port}/2`);
    expect(outcome(await pay())).toBe("paid");

    await admin.acl("SETUSER", "shop", "-select");
    await admin.client("KILL", "USER", "shop");
    expect(outcome(await pay())).toBe("DEBOUNCE_UNAVAILABLE");
    expect(warnings).toEqual([expect.stringMatching(/lock store failed.*NOPERM.*select/)]);

    await admin.acl("SETUSER", "shop", "+select");
    await until(async () => outcome(await pay()) === "COMPLETED");
    expect(await admin.dbsize()).toBe(0);
  });

  test("with a name for the connection gives it that name", async () => {
    const server = await redisForTest();
    await appOn(`${server.url}?connectionName=locks`).pay();
    expect(await clientOf(server).client("LIST")).toContain("name=locks");
  });

  test("of a user who may run only the documented commands works, with large records too", async () => {
    const commands = readFileSync("docs/operations.md", "utf8").match(
      /^ACL SETUSER debounce (.*)$/m,
    )[1];
    const { port } = await redisForTest({
      config: `user debounce ${commands.replace(/>\S+/, ">pw")}`,
    });
    const redis = `redis://debounce:pw@127.0.0.1:${port}/1`;
    const options = { redis, storeTimeoutMs: 5000 };
    const { pay } = payApp(`${WINDOW}, replay: true`, () => "x".repeat(99_000), options);
    expect(outcome(await pay())).toHaveLength(99_000);
    expect(outcome(await pay())).toHaveLength(99_000);
    expect(outcome(await appOn(redis.slice(0, -2)).pay())).toBe("paid");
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
    ["a wrong password and a database", "wrong-hunter2", "/2", "", "WRONGPASS"],
  ])(
    "with %s fails with the cause, and nothing holds the password",
    async (_what, password, end, more, why) => {
      const { port } = await serverWithPassword(more);
      const { pay, events } = appOn(`redis://:${password}@127.0.0.1:${port}${end}`);
      const response = await pay();
      expect(outcome(response)).toBe("DEBOUNCE_UNAVAILABLE");
      // ioredis 5 sends our command right behind the password, and that is what Redis then refuses.
      expect(warnings).toEqual([expect.stringMatching(`${why}|password is missing or wrong`)]);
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

    test.each([
      "rediss://AT?family=4",
      "VALKEYS://AT?family=4",
      "redis://AT?family=4&sslmode=require",
    ])("like %s uses it, and sends the server's name", async (form) => {
      const { port, names } = await gateway();
      const env = {
        REDIS_URL: form.replace("AT", `localhost:${port}`),
        NODE_EXTRA_CA_CERTS: `${folder}/cert`,
      };
      expect(await runProgram("pay-once", { env })).toBe("paid\n");
      expect(names).toEqual(["localhost"]);
    });

    test("with a self-signed certificate works in the manual's client for Heroku", async () => {
      const [code] = readFileSync("docs/operations.md", "utf8").match(
        /(?<=`)new Redis\(url.*(?=`)/,
      );
      const url = `rediss://127.0.0.1:${(await gateway()).port}`;
      const client = managed(new Function("Redis", "url", `return ${code}`)(Redis, url));
      expect(outcome(await appOn(client).pay())).toBe("paid");
    });

    test.each([
      "rediss://AT",
      "REDISS://AT?ssl_cert_reqs=none#insecure",
      "rediss://AT?tls=false",
      "valkeys://AT",
      "redis://AT?tls=yes",
      "redis://AT?tls=true&tls=false",
      "redis://AT?tls=RedisCloudFixed",
      "redis://AT?ssl",
      "redis://AT?ssl=require",
      "redis://AT?SSL=True",
      "redis://AT?sslmode=verify-full",
      "redis://AT?useTls=1",
      "redis://AT?secure=true",
      "redis://AT?ssl_cert_reqs=required",
    ])("like %s uses it, and refuses a certificate that it does not trust", async (form) => {
      const { port } = await gateway();
      const { pay } = appOn(form.replace("AT", `127.0.0.1:${port}`));
      expect(outcome(await pay())).toBe("DEBOUNCE_UNAVAILABLE");
      expect(warnings.at(-1)).toMatch(/self.signed certificate/);
    });
  });
});
