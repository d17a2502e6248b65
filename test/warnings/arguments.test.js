import { GraphQLScalarType } from "graphql";
import { FIRST_LINE, hearWarnings } from "../support/advice.js";
import { WINDOW, appOf, countingResolver, outcome, schemaOf } from "../support/app.js";
import { local } from "../support/stores.js";
import { times } from "../support/wait.js";

const TYPES = `scalar Any scalar Day enum Policy { STRICT }
  input Account { email: String, newPassword: String, PASSWORD_AGAIN: String }
  input Options { locale: String = "en", tags: [String], captcha: String }`;
const Day = new GraphQLScalarType({
  name: "Day",
  parseValue: (text) => new Date(text),
  serialize: (date) => date.toISOString(),
});
const GUEST = { user: null };

let heard;
beforeEach(() => void (heard = hearWarnings()));

function appWith(args, use) {
  const sdl = `${TYPES} type Mutation { run(${args}): Int @debounce(prefix: "p", ${use}) }`;
  const schema = schemaOf(sdl, { Day, Mutation: { run: countingResolver() } });
  const app = appOf(schema, local({ anonymous: "arguments" }));
  const run = async (given, context, any) => {
    const head = given.includes("$any") ? "($any: Any)" : "";
    return outcome(await app.call(`mutation ${head} { run(${given}) }`, context, { any }));
  };
  return { ...app, run };
}

describe("a password", () => {
  const ARGS = `email: String, password: String, accounts: [Account], any: Any, captcha: String,
    passwordPolicy: Policy, passwordId: ID, showPassword: Boolean, forgotPassword: Account`;
  const LOGIN = 'email: "ann@example.com", password: "hunter2"';
  const upload = Promise.resolve();

  test.each([
    ["the first line", FIRST_LINE, {}],
    ["keyArgs", 'keyArgs: "password"', {}],
    ["the record of a replay", `${WINDOW}, replay: true, keyArgs: "email"`, {}],
    ["the record of an idempotency key", FIRST_LINE, { idempotencyKey: "k" }],
    ["the name of a guest", 'keyArgs: "email"', GUEST],
  ])("that is hashed for %s is warned of once, without its value", async (_what, use, context) => {
    const { run } = appWith(ARGS, use);
    expect(await run(LOGIN, context)).toBe(1);
    await run(LOGIN, context);
    expect(heard.codes()).toEqual(["SECRET_HASHED"]);
    expect(heard.messages()[0]).not.toMatch(/hunter2|ann@|alice/);
  });

  test.each([
    ["it is ignored", `${FIRST_LINE}, ignoreArgs: "password"`, LOGIN],
    ["keyArgs leaves it out", `${WINDOW}, keyArgs: "email"`, LOGIN],
    ["keyArgs names its neighbour", 'keyArgs: "accounts.email"', 'accounts: { newPassword: "a" }'],
    ["the field has a plain lock", "", LOGIN],
    [
      "it is no text",
      FIRST_LINE,
      "passwordPolicy: STRICT, passwordId: 1, showPassword: true, password: null",
    ],
    ["only its input has such a name", FIRST_LINE, 'forgotPassword: { email: "a" }'],
    ["the hash has failed", FIRST_LINE, `${LOGIN}, any: $any`],
  ])("gives no warning if %s", async (_what, use, given) => {
    expect(await appWith(ARGS, use).run(given, {}, upload)).toBe(1);
    expect(heard.codes()).not.toContain("SECRET_HASHED");
  });

  test("at any depth leaves the key once the warning's ignoreArgs is copied", async () => {
    const signUp = (email, it) =>
      `captcha: "${it}", accounts: [{ email: "${email}", newPassword: "${it}", PASSWORD_AGAIN: "${it}" }]`;
    await appWith(ARGS, `${FIRST_LINE}, ignoreArgs: "captcha"`).run(signUp("ann", "a"), GUEST);
    const [cure] = /ignoreArgs: \[.*?\]/.exec(heard.messages()[0]);
    const { run } = appWith(ARGS, `${FIRST_LINE}, ${cure}`);
    expect(await run(signUp("ann", "a"), GUEST)).toBe(1);
    expect(await run(signUp("ann", "b"), GUEST)).toBe("COMPLETED");
    expect(await run(signUp("bob", "a"), GUEST)).toBe(2);
    expect(heard.codes()).toEqual(["SECRET_HASHED"]);
  });

  test("in a custom scalar is told no ignoreArgs, which could only leave all of it out", async () => {
    await appWith(ARGS, FIRST_LINE).run(
      "any: $any",
      {},
      { "ann@example.com": [{ Password: "a" }] },
    );
    expect(heard.messages()).toEqual([
      expect.stringMatching(/\(in any\).*out of the custom scalar/),
    ]);
    expect(heard.messages()[0]).not.toContain("ann@");
  });

  test("is looked for only once in a large variable that many aliases name", async () => {
    const { call } = appWith(ARGS, FIRST_LINE);
    async function readsFor(aliases) {
      let reads = 0;
      const item = new Proxy({}, { ownKeys: () => (reads++, []) });
      const any = times(500, () => ({ item: [item] }));
      const fields = times(aliases, (i) => `a${i}: run(any: $any, email: "${i}")`);
      await call(`mutation ($any: Any) { ${fields} }`, {}, { any });
      return reads;
    }
    expect(await readsFor(50)).toBe(await readsFor(1));
  });
});

test.each([
  ["UNCOMPARABLE_ARGS", `${WINDOW}, keyArgs: "*"`, "COMPLETED"],
  ["NO_REPLAY_FOR_ARGS", FIRST_LINE, 1],
])("%s asks for a checksum, with which another file is another call", async (code, use, retry) => {
  await appWith("any: Any", use).run("any: $any", {}, Promise.resolve());
  expect(heard.messages()[heard.codes().indexOf(code)]).toMatch(/ignoreArgs.*checksum/);
  const { run } = appWith("any: Any, checksum: String", `${use}, ignoreArgs: "any"`);
  const send = (checksum) => run(`any: $any, checksum: "${checksum}"`, {}, Promise.resolve());
  expect(await send("a")).toBe(1);
  expect(await send("b")).toBe(2);
  expect(await send("a")).toBe(retry);
});

describe("a guest whose only remaining argument", () => {
  const codesFor = async (argument, given) => {
    const { run } = appWith(`captcha: String, ${argument}`, 'ignoreArgs: "captcha"');
    expect(await run(`captcha: "c" ${given}`, GUEST)).toBe(1);
    return heard.codes();
  };

  test.each([
    ['locale: String = "en"', ""],
    ["count: Int = 1", ""],
    ["policy: Policy = STRICT", ""],
    ['tags: [String] = ["a"]', ""],
    ['since: Day = "2024-01-01"', ""],
    ['options: Options = { tags: ["a"] }', ""],
    ["options: Options", "options: {}"],
  ])("is the default of %s is warned of", async (argument, given) => {
    expect(await codesFor(argument, given)).toEqual(["ALL_ARGS_IGNORED"]);
  });

  test("is a default beside the ignored field of an input is warned of", async () => {
    const { run } = appWith("options: Options", 'ignoreArgs: "options.captcha"');
    await run('options: { captcha: "c" }', GUEST);
    expect(heard.codes()).toEqual(["ALL_ARGS_IGNORED"]);
  });

  test.each([
    ['locale: String = "en"', 'locale: "de"'],
    ['tags: [String] = ["a"]', 'tags: ["a", "b"]'],
    ["options: [Options]", 'options: [{}, {}, {}, {}, {}, { tags: "a" }]'],
    ['since: Day = "2024-01-01"', 'since: "2025-01-01"'],
    ["options: Options = {}", 'options: { tags: "a" }'],
  ])("%s is another value is not", async (argument, given) => {
    expect(await codesFor(argument, given)).toEqual([]);
  });
});
