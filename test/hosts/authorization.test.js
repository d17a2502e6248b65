import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { serve, serveForAll, signIn } from "./launch.js";

async function send(host, user, source) {
  const headers = { "idempotency-key": "k1" };
  if (user) headers.authorization = await signIn(host, user);
  const response = await query(host.url, source, headers);
  // Apollo Server gives this code to any error that has none.
  const hasNoCode = outcome(response) === "INTERNAL_SERVER_ERROR";
  return hasNoCode ? response.errors[0].message : outcome(response);
}

const NOT_AUTHORIZED = "Not authorized to resolve Mutation.pay";

describe.each([
  ["NestJS guards", "nest", { banned: "FORBIDDEN", signedOut: "UNAUTHENTICATED" }],
  [
    "NestJS guards on Fastify",
    "nest",
    { banned: "FORBIDDEN", signedOut: "UNAUTHENTICATED" },
    { ON_FASTIFY: "1" },
  ],
  ["Pothos auth scopes", "pothos-auth", { banned: NOT_AUTHORIZED, signedOut: NOT_AUTHORIZED }],
  [
    "TypeGraphQL's @Authorized",
    "type-graphql",
    { banned: "UNAUTHENTICATED", signedOut: "UNAUTHENTICATED" },
  ],
  ["Nexus's authorize", "nexus", { banned: "Not authorized", signedOut: "Not authorized" }],
])("under %s", (_name, recipe, refusals, env = {}) => {
  const host = serveForAll(recipe, env);
  const pay = (user, cents, to = host) => send(to, user, `mutation { pay(cents: ${cents}) }`);

  test("two users with one idempotency key do not block each other", async () => {
    const payments = [pay("alice", 0)];
    await host.prints(/paused alice/);
    payments.push(pay("bob", 0));
    await host.prints(/paused bob/);
    host.resume();
    expect(await Promise.all(payments)).toEqual(["receipt 1 for alice", "receipt 1 for bob"]);
    expect(host.output()).not.toContain("DebounceWarning");
  });

  test("a retry is replayed, and one with other arguments is a mismatch", async () => {
    expect(await pay("carol", 500)).toBe("receipt 1 for carol");
    expect(await pay("carol", 500)).toBe("receipt 1 for carol");
    expect(await pay("carol", 600)).toBe("IDEMPOTENCY_KEY_MISMATCH");
  });

  test("a user who has been banned since is forbidden, and gets no replay", async () => {
    expect(await pay("dave", 500)).toBe("receipt 1 for dave");
    await fetch(`${host.origin}/ban/dave`, { method: "POST" });
    expect(await pay("dave", 500)).toBe(refusals.banned);
  });

  test("a caller who is signed out takes no lock", async () => {
    const redis = clientOf(host.redis);
    await redis.config("RESETSTAT");
    expect(await pay(undefined, 500)).toBe(refusals.signedOut);
    expect(await redis.info("commandstats")).not.toMatch(/cmdstat_(set|eval)/);
  });

  test("without manual, the first call gives a warning that names it", async () => {
    const mistaken = await serve(recipe, { env: { ...env, WITHOUT_MANUAL: "1" } });
    expect(await pay("alice", 500, mistaken)).toBe("receipt 1 for alice");
    const [warning] = await mistaken.prints(/DebounceWarning: .*inside the resolver.*\n/);
    expect(warning).toContain("Mutation.pay");
    expect(warning).toContain("pass manual: true and call runDebounced after it.");
  });
});

describe("NestJS's global interceptor", () => {
  const host = serveForAll("nest");

  test("leaves REST routes and event streams as they are", async () => {
    expect(await signIn(host, "alice")).toMatch(/^Bearer [\w-]+\.[\w-]+\.[\w-]+$/);
    const news = await (await fetch(`${host.origin}/news`)).text();
    expect(news.match(/(?<=data: )\w+/g)).toEqual(["first", "second"]);
  });

  test("guards a @ResolveField for each user", async () => {
    const quote = (user) => send(host, user, "{ cart { quote } }");
    expect(await quote("alice")).toEqual({ quote: 500 });
    expect(await quote("alice")).toBe("COMPLETED");
    expect(await quote("bob")).toEqual({ quote: 500 });
  });
});

test("on SIGTERM, NestJS lets a payment whose client has hung up leave its record", async () => {
  const host = await serve("nest");
  const headers = { "idempotency-key": "k1", authorization: await signIn(host, "alice") };
  const client = new AbortController();
  const hungUp = query(host.url, "mutation { pay(cents: 0) }", headers, client.signal).catch(
    () => {},
  );
  await host.prints(/paused alice/);
  client.abort();
  await hungUp;
  host.child.kill("SIGTERM");
  await host.prints(/stopping/);
  // Another server's start is more than enough time for this one to exit, if nothing holds it.
  const next = await serve("nest", { redis: host.redis });
  expect(host.child.signalCode).toBeNull();
  host.resume();
  await host.exited;
  expect(await send(next, "alice", "mutation { pay(cents: 0) }")).toBe("receipt 1 for alice");
  expect(next.output()).not.toContain("paused");
});
