import { buildSchema } from "graphql";
import { debounceDirective } from "graphql-debounce-directive";
import { WINDOW, appOf, countingResolver, outcome, payApp, schemaOf } from "../support/app.js";
import { describeWithRedis, redisForTest } from "../support/stores.js";

const RULES = { pay: "reject", comment: "local", ping: "allow" };
const ANSWERS = {
  pay: ["DEBOUNCE_UNAVAILABLE", "DEBOUNCE_UNAVAILABLE"],
  comment: [1, "COMPLETED"],
  ping: [1, 2],
};
const down = () => Promise.reject(new Error("down"));
const failing = () => ({ stores: { REDIS: { tryAcquire: down, extend: down, release: down } } });

function shop(directiveOf) {
  const names = Object.keys(RULES);
  const Mutation = Object.fromEntries(names.map((name) => [name, countingResolver()]));
  const sdl = names.map((name) => `${name}: Int ${directiveOf(RULES[name])}`);
  return schemaOf(`type Mutation { ${sdl} }`, { Mutation });
}

async function answersOf({ call }) {
  const send = async (name) => outcome(await call(`mutation { ${name} }`));
  const answers = {};
  for (const name in RULES) answers[name] = [await send(name), await send(name)];
  return answers;
}

describeWithRedis("with Redis down", () => {
  test.each(Object.values(RULES))(
    "each field follows its own rule, not the option %p",
    async (onStoreError) => {
      const redis = await redisForTest();
      await redis.stop();
      const schema = shop((rule) => `@debounce(prefix: "p", ${WINDOW}, onStoreError: "${rule}")`);
      expect(await answersOf(appOf(schema, { redis: redis.url, onStoreError }))).toEqual(ANSWERS);
    },
  );
});

test("an entry of fields takes the argument", async () => {
  const entries = Object.entries(RULES).map(([name, onStoreError]) => [
    `Mutation.${name}`,
    { prefix: "p", windowMs: 60_000, onStoreError },
  ]);
  const options = { ...failing(), fields: Object.fromEntries(entries) };
  expect(
    await answersOf(
      appOf(
        shop(() => ""),
        options,
      ),
    ),
  ).toEqual(ANSWERS);
});

test.each(["", "onStoreError: null"])("with %p, a field follows the option", async (use) => {
  const { pay } = payApp(use, () => "paid", { ...failing(), onStoreError: "allow" });
  expect(outcome(await pay())).toBe("paid");
});

test.each(['"ignore"', '"ALLOW"', '""', "true"])(
  "the value %s throws at the transform",
  (value) => {
    expect(() => payApp(`onStoreError: ${value}`, () => 1)).toThrow(
      `on Mutation.pay: onStoreError must be one of "reject", "local", "allow", but is ${value}.`,
    );
  },
);

test("a declaration that lacks the argument keeps working", async () => {
  const schema = buildSchema(`directive @debounce(prefix: String!) on FIELD_DEFINITION
    type Query { ping: Int @debounce(prefix: "p") }`);
  expect(outcome(await appOf(schema, failing()).call("{ ping }"))).toBe("DEBOUNCE_UNAVAILABLE");
});

test("the argument brings no type into a code-first schema", () => {
  const { type } = debounceDirective.args.find(({ name }) => name === "onStoreError");
  expect(String(type)).toBe("String");
});
