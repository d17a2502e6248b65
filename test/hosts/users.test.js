import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { JwtService } from "@nestjs/jwt";
import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { serveForAll } from "./launch.js";
import { secret } from "./recipes/accounts.js";

const { publicKey, privateKey } = generateKeyPairSync("rsa", {
  modulusLength: 2048,
  publicKeyEncoding: { type: "spki", format: "pem" },
  privateKeyEncoding: { type: "pkcs8", format: "pem" },
});

const host = serveForAll("users", { PUBLIC_KEY: publicKey });
beforeEach(() => clientOf(host.redis).flushall());

const cookiesOf = ({ headers }) => ({
  cookie: headers
    .getSetCookie()
    .map((cookie) => cookie.split(";")[0])
    .join("; "),
});
const bearer = (claims, options = { secret }) => ({
  authorization: `Bearer ${new JwtService().sign(claims, options)}`,
});

async function signInToSession(user) {
  return cookiesOf(await fetch(`${host.origin}/express-session/login/${user}`, { method: "POST" }));
}

async function signInToAuthJs(route, name, provider = "one") {
  const base = `${host.origin}/${route}/auth`;
  const csrf = await fetch(`${base}/csrf`);
  const toProvider = await fetch(`${base}/signin/${provider}`, {
    method: "POST",
    headers: cookiesOf(csrf),
    body: new URLSearchParams(await csrf.json()),
    redirect: "manual",
  });
  const back = { headers: cookiesOf(toProvider), redirect: "manual" };
  return cookiesOf(await fetch(`${base}/callback/${provider}?code=${name}`, back));
}

const signInToClerk = (sub, orgId) =>
  bearer(
    { v: 2, sub, sid: crypto.randomUUID(), o: orgId && { id: orgId, slg: orgId, rol: "member" } },
    { privateKey, algorithm: "RS256", keyid: "k", expiresIn: 600 },
  );

const pay = async (route, headers) =>
  outcome(await query(`${host.origin}/${route}`, "mutation { pay }", headers));
const keys = async () => (await clientOf(host.redis).keys("*")).sort();

test.each([
  ["passport", (sub) => bearer({ sub })],
  ["express-session", signInToSession],
  ["clerk", signInToClerk],
  ["yoga", (sub) => bearer({ sub })],
])(
  "the line for %s knows a user across sign-ins, and nobody when signed out",
  async (route, signIn) => {
    expect(await pay(route, await signIn("alice"))).toBe(1);
    expect(await pay(route, await signIn("bob"))).toBe(2);
    expect(await pay(route, await signIn("alice"))).toBe(1);
    expect(await pay(route)).toBe("DEBOUNCE_NO_USER");
    expect(await keys()).toEqual([
      "debounce:pay:alice:Mutation.pay",
      "debounce:pay:bob:Mutation.pay",
    ]);
  },
);

test("the line for Clerk keeps a person's organizations apart", async () => {
  const [route, signIn] = ["clerk", signInToClerk];
  const first = await pay(route, signIn("alice", "acme"));
  expect(await pay(route, signIn("alice", "globex"))).toBe(first + 1);
  expect(await pay(route, signIn("alice"))).toBe(first + 2);
  expect(await pay(route, signIn("bob", "acme"))).toBe(first + 3);
  expect(await pay(route, signIn("alice", "acme"))).toBe(first);
  expect(await keys()).toEqual([
    "debounce:pay:alice:Mutation.pay",
    "debounce:pay:ids=acme,alice:Mutation.pay",
    "debounce:pay:ids=acme,bob:Mutation.pay",
    "debounce:pay:ids=globex,alice:Mutation.pay",
  ]);
  expect(host.output()).not.toContain("DebounceWarning");
});

describe("Auth.js with OAuth", () => {
  const payAs = async (route, ...who) => pay(route, await signInToAuthJs(route, ...who));

  test.each(["authjs", "authjs-adapter"])("knows a user across sign-ins at /%s", async (route) => {
    expect(await payAs(route, "alice")).toBe(1);
    expect(await payAs(route, "bob")).toBe(2);
    expect(await payAs(route, "alice", "two")).toBe(3);
    expect(await payAs(route, "alice")).toBe(1);
    expect(await pay(route)).toBe("DEBOUNCE_NO_USER");
  });

  test("with its own token.sub, pays again after a new sign-in", async () => {
    expect(await payAs("authjs-uncured", "alice")).toBe(1);
    expect(await payAs("authjs-uncured", "alice")).toBe(2);
  });
});

describe("the guide's getUser for guests", () => {
  async function newGuest() {
    const response = await fetch(`${host.origin}/guests/cart`, { method: "POST" });
    return { id: await response.json(), cookies: cookiesOf(response) };
  }

  test("gives both clicks of a guest one result, and the next guest another", async () => {
    const [{ cookies }, next] = [await newGuest(), await newGuest()];
    const [first, second] = await Promise.all([pay("guests", cookies), pay("guests", cookies)]);
    expect(first).toEqual(expect.any(Number));
    expect(second).toBe(first);
    expect(await pay("guests", next.cookies)).toBe(first + 1);
  });

  test("keeps a guest apart from a user with the same id", async () => {
    const { id, cookies } = await newGuest();
    const first = await pay("guests", cookies);
    expect(await pay("guests", bearer({ sub: id }))).toBe(first + 1);
  });

  test("knows a user on two devices", async () => {
    const payOnNewDevice = async () =>
      pay("guests", { ...(await newGuest()).cookies, ...bearer({ sub: "alice" }) });
    const first = await payOnNewDevice();
    expect(first).toEqual(expect.any(Number));
    expect(await payOnNewDevice()).toBe(first);
  });

  test.each(["pay", "signUp"])("leaves a caller with neither id refused at %s", async (field) => {
    const response = await query(`${host.origin}/guests`, `mutation { ${field} }`);
    expect(outcome(response)).toBe("DEBOUNCE_NO_USER");
  });

  test("gets its session id as the guide says", () => {
    const [line] = readFileSync("docs/guide.md", "utf8").match(/(?<=`)req\.session.*?(?=`)/);
    expect(readFileSync("test/hosts/recipes/users.ts", "utf8")).toContain(`sessionId: ${line},`);
  });
});

test("the manual's table has the lines that are tested here", () => {
  const documented = readFileSync("docs/integrations.md", "utf8").match(
    /(?<=\| `)\(.* => .*?(?=`)/g,
  );
  const recipe = readFileSync("test/hosts/recipes/users.ts", "utf8");
  expect(documented).toHaveLength(5);
  for (const line of documented) expect(recipe).toContain(`schemaWith(${line})`);
});
