import { REPLAY, appOf, countingResolver, outcome, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

const appWith = (use, options) => payApp(use, countingResolver(), local(options));
const REQUIRED = `${REPLAY}, requireKey: true`;

describe("requireKey", () => {
  test.each([undefined, null, "", "undefined", "null", "undefined/alias"])(
    "refuses the key %p as missing",
    async (key) => {
      for (const options of [{}, { getIdempotencyKey: async () => key }]) {
        const { pay, events } = appWith(REQUIRED, options);
        expect((await pay({ idempotencyKey: key })).errors).toMatchObject([
          {
            message: expect.stringContaining("key is missing"),
            extensions: { code: "IDEMPOTENCY_KEY_INVALID", status: 400 },
          },
        ]);
        expect(events).toMatchObject([{ type: "rejected", code: "IDEMPOTENCY_KEY_INVALID" }]);
      }
      expect(warnings).toEqual([]);
    },
  );

  test("changes no key, so it can be added in a deploy", async () => {
    const [options, resolver] = [local(), countingResolver()];
    await payApp(REPLAY, resolver, options).pay({ idempotencyKey: "a" });
    const { pay } = payApp(REQUIRED, resolver, options);
    expect(outcome(await pay({ idempotencyKey: "a" }))).toBe(1);
    expect(outcome(await pay({ idempotencyKey: "b" }))).toBe(2);
  });

  test("takes the key from the input if the header is missing", async () => {
    const { pay } = appWith(REQUIRED);
    const payWith = (idempotencyKey) => pay({ idempotencyKey: "undefined" }, { idempotencyKey });
    expect(outcome(await payWith("a"))).toBe(1);
    expect(outcome(await payWith("b"))).toBe(2);
  });

  test.each([
    ["arguments", "IDEMPOTENCY_KEY_INVALID"],
    ["reject", "DEBOUNCE_NO_USER"],
    ["allow", 1],
  ])("with no user and anonymous: %p answers %p", async (anonymous, answer) => {
    expect(outcome(await appWith(REQUIRED, { anonymous }).pay({ user: null }))).toBe(answer);
  });

  test("leaves the schema's other fields alone", async () => {
    const sdl = `type Mutation {
      pay: Int @debounce(prefix: "p", ${REQUIRED})
      addToCart: Int @debounce(prefix: "c", ${REPLAY}) }`;
    const { call } = appOf(schemaOf(sdl, { Mutation: { addToCart: () => 1 } }), local());
    expect(outcome(await call("mutation { addToCart }"))).toBe(1);
  });

  test("is named in the warning that it cures", async () => {
    await appWith("replay: true, windowMs: 86400000").pay();
    expect(warnings).toEqual([expect.stringContaining("requireKey: true")]);
  });
});

describe("an idempotency key on a field with keyArgs", () => {
  async function secondTab(keyArgs, options) {
    const { pay } = appWith(`${REPLAY}, keyArgs: ${keyArgs}`, options);
    await pay({ idempotencyKey: "tab 1" }, "order");
    return outcome(await pay({ idempotencyKey: "tab 2" }, "order"));
  }

  test.each(['["input"]', '["*", "input"]'])(
    "takes the place of %s, and warns",
    async (keyArgs) => {
      expect(await secondTab(keyArgs)).toBe(2);
      expect(warnings).toEqual([expect.stringMatching(/keyArgs does not count.*requireKey/)]);
    },
  );

  test('gives no warning for "*"', async () => {
    expect(await secondTab('"*"')).toBe(2);
    expect(warnings).toEqual([]);
  });

  test("the warning's cure has keyArgs count again", async () => {
    expect(await secondTab('["input"]', { getIdempotencyKey: () => null })).toBe(1);
    expect(warnings).toEqual([]);
  });
});
