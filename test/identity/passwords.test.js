import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, appOf, countingResolver, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";
import { times } from "../support/wait.js";

/** `send` answers with the outcome, and `stored` with all that a call has put into the store. */
function signUps(use, options) {
  const sdl = `scalar Any enum Policy { WEAK STRONG }
    input Account { email: String, newPassword: String, passwordPolicy: Policy }
    type Mutation { signUp(password: String, accounts: [Account], any: Any): Int @debounce(prefix: "p", ${use}) }`;
  const store = new LocalLockStore();
  const { calls } = jest.spyOn(store, "release").mock;
  const schema = schemaOf(sdl, { Mutation: { signUp: countingResolver() } });
  const { call } = appOf(schema, { stores: { REDIS: store }, anonymous: "arguments", ...options });
  const source = `mutation ($password: String, $accounts: [Account], $any: Any) {
    signUp(password: $password, accounts: $accounts, any: $any) }`;
  return {
    call,
    send: async (args, context) => outcome(await call(source, context, args)),
    stored: () => calls.map(([key, , record]) => [key, record?.value]),
  };
}
async function storedFor(use, args, context) {
  const app = signUps(use);
  expect(await app.send(args, context)).toBe(1);
  return app.stored();
}
const ALL = `keyArgs: "*", ${REPLAY}`;

class Login {
  constructor(password) {
    Object.assign(this, { email: "a", password });
  }
}

describe.each([
  ["an argument", (password) => ({ password })],
  ["an input in a list", (newPassword) => ({ accounts: [{ email: "a", newPassword }] })],
  ["a JSON scalar", (it) => ({ any: { user: { PASSPHRASE: it, old_passwords: [it] } } })],
  ["a scalar's instance", (password) => ({ any: new Login(password) })],
])("a password in %s", (_where, argsWith) => {
  test.each([
    [ALL, {}],
    [REPLAY, {}],
    [`keyArgs: ["accounts", "any"], ${REPLAY}`, {}],
    ["windowMs: 0", { user: null }],
  ])("leaves no trace in the store (%s, %j)", async (use, context) => {
    const stored = await storedFor(use, argsWith("1234"), context);
    expect(await storedFor(use, argsWith("4321"), context)).toEqual(stored);
  });

  test("gets a duplicate refused in place of a replay", async () => {
    const { send } = signUps(ALL);
    expect(await send(argsWith("1234"))).toBe(1);
    expect(await send(argsWith("1234"))).toBe("COMPLETED");
    expect(await send(argsWith("4321"))).toBe("COMPLETED");
    expect(warnings).toEqual([]);
  });

  test("is compared if the call has an idempotency key", async () => {
    const { send } = signUps(ALL);
    const context = { idempotencyKey: "k" };
    await send(argsWith("1234"), context);
    expect(await send(argsWith("1234"), context)).toBe(1);
    expect(await send(argsWith("4321"), context)).toBe("IDEMPOTENCY_KEY_MISMATCH");
  });
});

test("the other arguments still tell calls apart", async () => {
  const { send } = signUps(ALL);
  await send({ accounts: [{ email: "a", newPassword: "1234" }] });
  expect(await send({ accounts: [{ email: "b", newPassword: "1234" }] })).toBe(2);
});

test.each([
  ["a token", ALL, (it) => ({ any: { resetPasswordToken: it } })],
  ["an id", ALL, (it) => ({ any: { PASSWORD_ID: it } })],
  ["a flag", ALL, (it) => ({ any: { changePassword: it === "WEAK" } })],
  ["an enum", ALL, (it) => ({ accounts: [{ passwordPolicy: it }] })],
  ["a password that keyArgs names", `keyArgs: "password", ${REPLAY}`, (it) => ({ password: it })],
  [
    "one that it names by a path",
    `keyArgs: "accounts.newPassword", ${REPLAY}`,
    (it) => ({ accounts: [{ newPassword: it }] }),
  ],
])("%s is compared and replayed", async (_what, use, argsWith) => {
  const { send } = signUps(use);
  await send(argsWith("WEAK"));
  expect(await send(argsWith("WEAK"))).toBe(1);
  expect(await send(argsWith("STRONG"))).toBe(2);
});

test("a duplicate is replayed if ignoreArgs names the password", async () => {
  const { send } = signUps(`${ALL}, ignoreArgs: "password"`);
  await send({ password: "1234" });
  expect(await send({ password: "4321" })).toBe(1);
});

test("a large variable's password counts for each alias that names it", async () => {
  const { call, stored } = signUps(ALL);
  const any = { password: "1234", ...times(1000, String) };
  await call("mutation ($any: Any) { a: signUp(any: $any) b: signUp(any: [$any]) }", {}, { any });
  expect(stored().map(([, record]) => record)).toEqual(['{"v":1}', '{"v":1}']);
});

test("calls of one query share a run only if their passwords are equal", async () => {
  const sdl = 'type Query { open(password: String): String @debounce(prefix: "p", keyArgs: "*") }';
  const schema = schemaOf(sdl, { Query: { open: async (_source, { password }) => password } });
  const { call } = appOf(schema, { stores: { REDIS: new LocalLockStore() } });
  const { data } = await call(
    '{ a: open(password: "1") b: open(password: "1") c: open(password: "2") }',
  );
  expect(data).toEqual({ a: "1", b: "1", c: null });
});

test("a query's parents that differ only in a password share no run and no replay", async () => {
  const sdl = `type Query { check(password: String): Check }
    type Check { score: Int @debounce(prefix: "p", windowMs: 60000, replay: true) }`;
  const Query = { check: (_source, args) => ({ id: 1, ...args }) };
  const schema = schemaOf(sdl, { Query, Check: { score: ({ password }) => password.length } });
  const { call } = appOf(schema, local());
  const { data } = await call(
    '{ a: check(password: "x") { score } b: check(password: "xy") { score } }',
  );
  expect(data).toEqual({ a: { score: 1 }, b: { score: 2 } });
  expect(outcome(await call('{ check(password: "xyz") { score } }'))).toBe("COMPLETED");
});
