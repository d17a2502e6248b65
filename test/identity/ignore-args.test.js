import { Readable } from "node:stream";
import fc from "fast-check";
import { LocalLockStore } from "graphql-debounce-directive";
import {
  REPLAY,
  WINDOW,
  appOf,
  countingResolver,
  outcome,
  payApp,
  schemaOf,
} from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { facade, local } from "../support/stores.js";

describe("against a schema that lacks the ignored arguments", () => {
  const PATHS = ["token", "input.note", "input.lines", "input.lines.note", "input.lines.sku"];

  /** Each key and record that the store is given, or else the call's error. */
  async function storedBy({ lacking, use, args, context }) {
    const unless = (path, sdl) => (lacking.includes(path) ? "" : sdl);
    const sdl = `input Line { count: Int ${unless("input.lines.sku", "sku: String")} ${unless("input.lines.note", 'note: String = "none"')} }
      input Order { id: ID ${unless("input.note", "note: String")} ${unless("input.lines", "lines: [[Line]]")} }
      type Mutation { pay(input: Order ${unless("token", "token: String")}): Int @debounce(prefix: "p", ${use}) }`;
    const stored = [];
    const release = (key, _owner, { value }) => void stored.push({ key, value });
    const options = {
      stores: { REDIS: facade(new LocalLockStore(), { release }) },
      anonymous: "arguments",
    };
    const { call } = appOf(schemaOf(sdl, { Mutation: { pay: () => 1 } }), options);
    const source = `mutation ($input: Order ${unless("token", "$token: String")}) { pay(input: $input ${unless("token", "token: $token")}) }`;
    const sent = JSON.parse(JSON.stringify(args));
    for (const path of lacking) remove(sent, path.split("."));
    const { errors } = await call(source, context, sent);
    return errors?.map(({ extensions, message }) => extensions.code ?? message) ?? stored;
  }

  function remove(value, [name, ...rest]) {
    if (Array.isArray(value)) value.forEach((item) => remove(item, [name, ...rest]));
    else if (value && rest.length > 0) remove(value[name], rest);
    else if (value) delete value[name];
  }

  const some = (fields) => fc.option(fc.record(fields, { requiredKeys: [] }));
  const text = fc.option(fc.string({ maxLength: 300, size: "max" }));
  const line = some({ count: fc.nat(9), sku: text, note: text });
  const lines = fc.array(fc.array(line, { maxLength: 40, size: "max" }), { maxLength: 2 });
  const cases = fc.record({
    ignored: fc.subarray(PATHS, { minLength: 1 }),
    use: fc.constantFrom(
      WINDOW,
      `${WINDOW}, keyArgs: "*"`,
      `${WINDOW}, keyArgs: "input"`,
      REPLAY,
      `${REPLAY}, requireKey: true`,
    ),
    args: fc.record({ token: text, input: some({ id: fc.string(), note: text, lines }) }),
    context: fc.record({
      user: fc.constantFrom("alice", null),
      idempotencyKey: fc.constantFrom("k", undefined),
    }),
  });

  test("every key and record is the same, and requireKey refuses just the calls with no key", async () => {
    const property = fc.asyncProperty(cases, async ({ ignored, use, args, context }) => {
      const ignoring = `${use}, ignoreArgs: ${JSON.stringify(ignored)}`;
      const actual = await storedBy({ lacking: [], use: ignoring, args, context });
      if (use.includes("requireKey") && !context.idempotencyKey) {
        return expect(actual).toEqual(["IDEMPOTENCY_KEY_INVALID"]);
      }
      const plain = use.replace(", requireKey: true", "");
      expect(actual).toEqual([{ key: expect.any(String), value: expect.any(String) }]);
      expect(actual).toEqual(await storedBy({ lacking: ignored, use: plain, args, context }));
    });
    await fc.assert(property, { seed: 20_261_223, numRuns: 300 });
  });
});

const SDL = (use = "") => `scalar Any input Form { email: String, captcha: String, file: Any }
  type Query { quote(form: Form): Int ${use} } type Mutation { signUp(form: Form): Int ${use} }`;
const USE = `@debounce(prefix: "p", ${REPLAY}, ignoreArgs: ["form.captcha", "form.file"])`;
const ENTRY = {
  prefix: "p",
  replay: true,
  windowMs: 60_000,
  requireKey: true,
  ignoreArgs: "form.captcha",
};
const signUp = async ({ call }, form, context = { idempotencyKey: "k" }) =>
  outcome(await call("mutation ($form: Form) { signUp(form: $form) }", context, { form }));

test.each([
  [
    "SDL",
    (resolvers) =>
      appOf(schemaOf(SDL(USE.replace(")", ", requireKey: true)")), resolvers), local()),
  ],
  [
    "fields",
    (resolvers) =>
      appOf(schemaOf(SDL(), resolvers), local({ fields: { "Mutation.signUp": ENTRY } })),
  ],
  [
    "a code-first schema",
    (resolvers) => {
      const schema = schemaOf(SDL(), resolvers);
      schema.getMutationType().getFields().signUp.extensions = { directives: { debounce: ENTRY } };
      return appOf(schema, local());
    },
  ],
])(
  "in %s, a retry may bring a fresh token, but no other change, and needs its key",
  async (_where, make) => {
    const app = make({ Mutation: { signUp: countingResolver() } });
    await signUp(app, { email: "a", captcha: "1" });
    expect(await signUp(app, { email: "a", captcha: "2" })).toBe(1);
    expect(await signUp(app, { email: "b", captcha: "1" })).toBe("IDEMPOTENCY_KEY_MISMATCH");
    expect(await signUp(app, { email: "a" }, {})).toBe("IDEMPOTENCY_KEY_INVALID");
  },
);

test("the resolver and the hooks get every argument, and an ignored upload is never looked at", async () => {
  const seen = [];
  const see = (args) => void seen.push(args.form);
  const hooks = {
    getIdempotencyKey: ({ args }) => see(args),
    isFailure: (_result, { args }) => see(args),
  };
  const Mutation = { signUp: (_source, args) => see(args) ?? 1 };
  const app = appOf(schemaOf(SDL(USE), { Mutation }), local(hooks));
  const form = { email: "a", captcha: "1", file: Readable.from(["x"]) };
  await signUp(app, form);
  expect(seen).toEqual([form, form, form]);
  expect(await signUp(app, form)).toBe(1);
  expect(warnings).toEqual([]);
});

test("calls in one query that differ only in an ignored argument share a run", async () => {
  const { call } = appOf(
    schemaOf(SDL(USE.replace(REPLAY, WINDOW)), { Query: { quote: countingResolver() } }),
    local(),
  );
  const response = await call(
    '{ a: quote(form: { captcha: "1" }) b: quote(form: { captcha: "2" }) }',
  );
  expect(response).toEqual({ data: { a: 1, b: 1 } });
});

test("the idempotency key may itself be ignored, and still counts", async () => {
  const { pay } = payApp(`${REPLAY}, ignoreArgs: "input"`, countingResolver(), local());
  await pay({}, { idempotencyKey: "a" });
  expect(outcome(await pay({}, { idempotencyKey: "b" }))).toBe(2);
});

test("the warning for an upload that gets no replay names ignoreArgs", async () => {
  await payApp(REPLAY, () => 1, local()).pay({}, Readable.from([]));
  expect(warnings).toEqual([expect.stringContaining("List uploads in ignoreArgs")]);
});
