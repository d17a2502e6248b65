import { WINDOW, appOf, countingResolver, outcome, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

const GUEST = { user: null };
const ANSWERS = {
  arguments: [1, "COMPLETED"],
  reject: ["DEBOUNCE_NO_USER", "DEBOUNCE_NO_USER"],
  allow: [1, 2],
};
const VALUES = Object.keys(ANSWERS);

describe.each([undefined, ...VALUES])("beside the option %p", (anonymous) => {
  test.each(VALUES)("a field follows its own %p", async (own) => {
    const use = `${WINDOW}, anonymous: "${own}"`;
    const { pay } = payApp(use, countingResolver(), local({ anonymous }));
    expect([await pay(GUEST), await pay(GUEST)].map(outcome)).toEqual(ANSWERS[own]);
    expect(warnings).toEqual([]);
  });
});

test("a sign-up in fields is open to guests, while the rest of the schema refuses them", async () => {
  const sdl = 'type Mutation { signUp: Int, pay: Int @debounce(prefix: "pay", anonymous: null) }';
  const schema = schemaOf(sdl, { Mutation: { signUp: () => 1, pay: () => 1 } });
  const fields = { "Mutation.signUp": { prefix: "sign-up", anonymous: "arguments" } };
  const { call } = appOf(schema, local({ anonymous: "reject", fields }));
  expect(outcome(await call("mutation { signUp }", GUEST))).toBe(1);
  expect(outcome(await call("mutation { pay }", GUEST))).toBe("DEBOUNCE_NO_USER");
});

test.each(['"yes"', '"ALLOW"', '""', "true"])("the value %s throws at the transform", (value) => {
  expect(() => payApp(`anonymous: ${value}`, () => 1)).toThrow(
    `on Mutation.pay: anonymous must be one of "arguments", "reject", "allow", but is ${value}.`,
  );
});
