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

async function signInToAuthJs(name) {
  const csrf = await fetch(`${host.origin}/auth/csrf`);
  const response = await fetch(`${host.origin}/auth/callback/credentials`, {
    method: "POST",
    headers: cookiesOf(csrf),
    body: new URLSearchParams({ name, ...(await csrf.json()) }),
    redirect: "manual",
  });
  return cookiesOf(response);
}

const signInToClerk = (sub) =>
  bearer(
    { sub, sid: crypto.randomUUID() },
    { privateKey, algorithm: "RS256", keyid: "k", expiresIn: 600 },
  );

const pay = async (route, headers) =>
  outcome(await query(`${host.origin}/${route}`, "mutation { pay }", headers));
const keys = async () => (await clientOf(host.redis).keys("*")).sort();

test.each([
  ["passport", (sub) => bearer({ sub })],
  ["express-session", signInToSession],
  ["authjs", signInToAuthJs],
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

test("the line for tenants keeps user 1 of two tenants apart", async () => {
  const payAt = (tenantId) => pay("tenants", bearer({ sub: "1", tenantId }));
  expect([await payAt("acme"), await payAt("globex"), await payAt("acme")]).toEqual([1, 2, 1]);
  expect(await pay("tenants")).toBe("DEBOUNCE_NO_USER");
  expect(await keys()).toEqual([
    "debounce:pay:ids=acme,1:Mutation.pay",
    "debounce:pay:ids=globex,1:Mutation.pay",
  ]);
});

test("the manual's table has the lines that are tested here", () => {
  const documented = readFileSync("docs/integrations.md", "utf8").match(
    /(?<=\| `)\(.* => .*?(?=`)/g,
  );
  const recipe = readFileSync("test/hosts/recipes/users.ts", "utf8");
  expect(documented).toHaveLength(6);
  for (const line of documented) expect(recipe).toContain(`schemaWith(${line})`);
});
