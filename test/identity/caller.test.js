import fc from "fast-check";
import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";

const appWith = (options, resolver = () => 1, directive = "") =>
  payApp(directive, resolver, { stores: { REDIS: new LocalLockStore() }, ...options });
async function callTwice(context, options) {
  const { pay } = appWith(options);
  expect([await pay(context), await pay(context)].map(outcome)).toEqual([1, 1]);
}

describe("an anonymous call", () => {
  test.each([
    ["nobody", ({ req }) => req.user],
    ["nobody, later", async () => null],
    ["a list of nobody", ({ req }) => [req.tenant, req.user]],
  ])("whose getUser finds %s is warned of once, with each cure", async (_what, getUser) => {
    await callTwice({ req: {} }, { getUser });
    expect(warnings).toEqual([
      expect.stringMatching(/has no user.*getUser.*manual: true.*anonymous: "arguments"/),
    ]);
  });

  test("asks getUser once", async () => {
    const getUser = jest.fn();
    await appWith({ getUser }).pay();
    expect(getUser).toHaveBeenCalledTimes(1);
  });

  test.each(["arguments", "allow"])("gives no warning once anonymous is %p", async (anonymous) => {
    await callTwice({ user: null, me: "alice" }, { anonymous });
    expect(warnings).toEqual([]);
  });
});

describe("a list from getUser", () => {
  const getUser = ({ user }) => user;

  test("keeps user 1 of two tenants apart", async () => {
    const { pay } = appWith({ getUser }, (_source, _args, { user }) => `for ${user[0]}`, REPLAY);
    for (const tenant of ["acme", "globex", "acme"]) {
      expect(outcome(await pay({ user: [tenant, 1], idempotencyKey: "k" }))).toBe(`for ${tenant}`);
    }
  });

  test("shares no key with another list or a single id", () => {
    const piece = fc.constantFrom("a", ",", ":", "ids=", "%2C", '"', "x".repeat(40));
    const id = fc.array(piece, { minLength: 1, maxLength: 3 }).map((it) => it.join(""));
    const store = new LocalLockStore();
    const asked = jest.spyOn(store, "tryAcquire").mock.calls;
    const { resolve } = appWith({ getUser, stores: { REDIS: store } })
      .schema.getMutationType()
      .getFields().pay;
    const seen = new Map();
    const users = fc.oneof(id, fc.array(id, { minLength: 1, maxLength: 3 }));
    const property = fc.property(users, (user) => {
      resolve({}, {}, { user }, {});
      const [key] = asked.at(-1);
      if (!seen.has(key)) seen.set(key, JSON.stringify(user));
      return key.length < 120 && seen.get(key) === JSON.stringify(user);
    });
    fc.assert(property, { seed: 20_261_220, numRuns: 5000 });
  });

  test.each([[[]], [[null, undefined]], [["", null]]])("%j is no user", async (user) => {
    expect(outcome(await appWith({ getUser, anonymous: "reject" }).pay({ user }))).toBe(
      "DEBOUNCE_NO_USER",
    );
  });

  test.each([
    [["acme", undefined], "item 1 is undefined"],
    [["", 1], 'item 0 is ""'],
    [Object.assign([], { 1: "a" }), "item 0 is undefined"],
    [["acme", ["a"]], "item 1 is a list"],
    [["acme", { name: "A", age: 1 }], "item 1 is an object"],
  ])("%j is an error that names getUser", async (user, fault) => {
    expect(outcome(await appWith({ getUser }).pay({ user }))).toContain(
      `getUser returned a list whose ${fault}`,
    );
  });
});
