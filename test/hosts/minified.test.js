import { execFileSync } from "node:child_process";
import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { serve } from "./launch.js";

beforeAll(() => {
  execFileSync("node_modules/.bin/esbuild", [
    "test/hosts/dist/bundled.js",
    "--outfile=test/hosts/dist/minified.js",
    "--bundle",
    "--minify",
    "--platform=node",
    "--format=esm",
    "--log-level=error",
    // The CommonJS packages in the bundle require Node's own modules.
    "--banner:js=const require = (await import('node:module')).createRequire(import.meta.url);",
  ]);
});

const pay = async ({ url }, authorization = "alice") =>
  outcome(await query(url, "mutation { pay { id summary } }", { authorization }));
const RECEIPT = { id: expect.any(String), summary: "1250 cents at 2030-07-01T12:00:00.123Z" };

test("a minified app replays dates and listed classes, also to and from an unminified one", async () => {
  const minified = await serve("minified");
  const plain = await serve("bundled", { redis: minified.redis });
  expect(outcome(await query(plain.url, "{ className }"))).toBe("Receipt");
  expect(outcome(await query(minified.url, "{ className }"))).toMatch(/^[\w$]{1,3}$/);

  for (const [user, server] of Object.entries({ alice: minified, bob: plain })) {
    const receipt = await pay(server, user);
    expect(receipt).toEqual(RECEIPT);
    expect([await pay(minified, user), await pay(plain, user)]).toEqual([receipt, receipt]);
  }
});

test("a minified app reports Redis's error reply without sending the command again", async () => {
  const minified = await serve("minified");
  const redis = clientOf(minified.redis);
  expect(await pay(minified, "bob")).toEqual(RECEIPT);

  await redis.config("SET", "maxmemory", "1");
  expect(await pay(minified)).toBe("DEBOUNCE_UNAVAILABLE");
  await minified.prints(/store: Error: OOM command not allowed/);
  // One run of the script tries two SETs.
  expect(await redis.info("errorstats")).toContain("errorstat_OOM:count=2\r");

  await redis.config("SET", "maxmemory", "0");
  await redis.script("FLUSH");
  const receipt = await pay(minified);
  expect(receipt).toEqual(RECEIPT);
  expect(await pay(minified)).toEqual(receipt);
});
