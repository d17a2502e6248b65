// What "Deploys" in docs/production.md says of a call to the old code and its retry to the new.
import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, WINDOW, appOf, outcome, schemaOf } from "../support/app.js";
import { facade } from "../support/stores.js";

const WITH_KEY = { idempotencyKey: "k" };
const GUEST = { user: undefined };
const ON_ALL = `${WINDOW}, keyArgs: "*"`;
const PAY = "mutation { pay(cents: 100) }";

let store, runs;

beforeEach(() => {
  store = new LocalLockStore();
  runs = 0;
});

/** A server of one version of the application. All versions share a store. */
function deploy(field, { types = "", resolve = () => `run ${++runs}`, ...options } = {}) {
  const name = /\w+/.exec(field)[0];
  const schema = schemaOf(`${types} type Mutation { ${field} }`, { Mutation: { [name]: resolve } });
  return appOf(schema, { stores: { REDIS: facade(store) }, anonymous: "arguments", ...options });
}

const payField = (args, use) => `pay(${args}): String @debounce(prefix: "pay", ${use})`;

async function retryAcross(before, after, context, source = PAY) {
  expect(outcome(await deploy(before).call(source, context))).toBe("run 1");
  return outcome(await deploy(after).call(source, context));
}

describe("a retry runs again", () => {
  const FIELD = payField("cents: Int", WINDOW);

  test.each([
    ["prefix", FIELD.replace('"pay"', '"charge"'), {}, PAY],
    ["keyArgs", payField("cents: Int", `${WINDOW}, keyArgs: "cents"`), {}, PAY],
    ["lockOn", payField("cents: Int", `${WINDOW}, lockOn: "cents"`), {}, PAY],
    ["namespace", FIELD, { namespace: "shop" }, PAY],
    ["user", FIELD, { getUser: ({ user }) => ["acme", user] }, PAY],
    ["field's name", FIELD.replace("pay(", "charge("), {}, PAY.replace("pay", "charge")],
  ])("with another %s", async (_what, field, options, retry) => {
    await deploy(FIELD).call(PAY);
    expect(outcome(await deploy(FIELD).call(PAY))).toBe("COMPLETED");
    expect(outcome(await deploy(field, options).call(retry))).toBe("run 2");
  });
});

describe.each([
  ["a replay field", REPLAY, WITH_KEY, "run 1", "IDEMPOTENCY_KEY_MISMATCH"],
  ["a replay field with no idempotency key", REPLAY, {}, "run 1", "COMPLETED"],
  ['keyArgs: "*"', ON_ALL, {}, "COMPLETED", "run 2"],
  ["a guest's call", WINDOW, GUEST, "COMPLETED", "run 2"],
])("on %s", (_what, use, context, withSameHash, withOtherHash) => {
  const before = payField("cents: Int", use);

  test("a new argument with a default changes the hash", async () => {
    const after = payField('cents: Int, currency: String = "EUR"', use);
    expect(await retryAcross(before, after, context)).toBe(withOtherHash);
  });

  test("a new argument that gets its default in the resolver does not", async () => {
    const resolve = (_source, { currency = "EUR" }) => `run ${++runs} in ${currency}`;
    await deploy(before).call(PAY, context);
    const after = deploy(payField("cents: Int, currency: String", use), { resolve });
    expect(outcome(await after.call(PAY, context))).toBe(withSameHash);
  });

  const checking = payField("cents: Int, captcha: String", use);
  const ignoring = payField("cents: Int, captcha: String", `${use}, ignoreArgs: "captcha"`);

  test("ignoring an argument changes the hash of a request that has it", async () => {
    const source = 'mutation { pay(cents: 100, captcha: "abc") }';
    expect(await retryAcross(checking, ignoring, context, source)).toBe(withOtherHash);
  });

  test("and of no other request", async () => {
    expect(await retryAcross(checking, ignoring, context)).toBe(withSameHash);
  });
});

describe("a result from before a deploy", () => {
  const FIELD = `pay: Receipt @debounce(prefix: "pay", ${REPLAY})`;
  const RETRY = "mutation { pay { id tax } }";
  const withTax = (type) =>
    deploy(FIELD, {
      types: `type Receipt { id: ID, tax: ${type} }`,
      resolve: () => ({ id: "new", tax: 19 }),
    });

  beforeEach(async () => {
    jest.useFakeTimers();
    const old = deploy(FIELD, { types: "type Receipt { id: ID }", resolve: () => ({ id: "old" }) });
    await old.call("mutation { pay { id } }", WITH_KEY);
  });

  test("reaches the new code until its window ends", async () => {
    const { call } = withTax("Int");
    jest.advanceTimersByTime(59_999);
    expect(await call(RETRY, WITH_KEY)).toEqual({ data: { pay: { id: "old", tax: null } } });
    jest.advanceTimersByTime(1);
    expect(await call(RETRY, WITH_KEY)).toEqual({ data: { pay: { id: "new", tax: 19 } } });
  });

  test("fails on a new field that is not nullable", async () => {
    const response = await withTax("Int!").call(RETRY, WITH_KEY);
    expect(outcome(response)).toBe("Cannot return null for non-nullable field Receipt.tax.");
  });
});
