// Each `getUser` that a warning suggests is evaluated, and then guards the calls of the next users.
import { graphql } from "graphql";
import { FIRST_LINE, hearWarnings } from "../support/advice.js";
import { countingResolver, outcome, payApp } from "../support/app.js";
import { local } from "../support/stores.js";
import { times } from "../support/wait.js";

let heard;
beforeEach(() => void (heard = hearWarnings()));

/** What each context gets for the same order. */
async function ordersOf(contexts, options) {
  const { pay } = payApp(FIRST_LINE, countingResolver(), local(options));
  const orders = [];
  for (const context of contexts) orders.push(outcome(await pay({ user: undefined, ...context })));
  return orders;
}

const suggestionIn = (message) => eval(/getUser: (\(context\) => .*?)\. [A-Z]/.exec(message)[1]);

/** With the suggestion, each of `callers` has an order and a replay of their own, and guests have no user. */
async function expectSuggestionToWork(callers, guests) {
  const [message] = heard.messages();
  const getUser = suggestionIn(message);
  const own = callers.map((_, index) => index + 1);
  expect(
    await ordersOf([...callers, ...callers, ...guests], { getUser, anonymous: "reject" }),
  ).toEqual([...own, ...own, ...guests.map(() => "DEBOUNCE_NO_USER")]);
  expect(heard.messages()).toEqual([message]);
}

const asUsers = (...users) => users.map((user) => ({ user }));
const GUESTS = [{}, { user: null }];

describe("two users who have one id", () => {
  test.each([
    ["sub", "userId"],
    ["id", "_id"],
    ["id", "sub"],
    ["userId", "username"],
  ])("in %s, but differ in %s, are warned of", async (id, later) => {
    const callers = asUsers(...["u7", "u8"].map((it) => ({ [id]: "access", [later]: it })));
    expect(await ordersOf(callers)).toEqual([1, 1]);
    expect(heard.codes()).toEqual(["SHARED_USER_ID"]);
    expect(heard.messages()[0]).not.toMatch(/access|u7|u8/);
    await expectSuggestionToWork([...callers, ...asUsers({ [id]: "u7" }, { [id]: "u9" })], GUESTS);
  });

  test("are found where getUser has found them", async () => {
    const callers = ["7", "8"].map((userId) => ({ req: { user: { sub: "access", userId } } }));
    await ordersOf(callers, { getUser: ({ req }) => req.user });
    expect(heard.messages()[0]).toContain("If yours gives guests an id, keep that part.");
    await expectSuggestionToWork(callers, [{}, { req: {} }]);
  });

  test.each([
    [
      "other ids",
      [
        { sub: "a", userId: 7 },
        { sub: "b", userId: 8 },
      ],
    ],
    [
      "the same later fields",
      [
        { sub: "a", userId: 7 },
        { sub: "a", userId: "7" },
      ],
    ],
    [
      "a later field that one lacks",
      [
        { sub: "a", userId: 7 },
        { sub: "a", userId: null },
      ],
    ],
    [
      "other fields that are no ids",
      [
        { id: 1, iat: 1 },
        { id: 1, iat: 2 },
      ],
    ],
  ])("there is no warning for %s", async (_what, users) => {
    await ordersOf(asUsers(...users));
    expect(heard.codes()).toEqual([]);
  });

  test("nor for one id in two namespaces", async () => {
    const { stores } = local();
    for (const username of ["ann", "bob"]) {
      await ordersOf(asUsers({ id: 1, username }), { stores, namespace: username });
    }
    expect(heard.codes()).toEqual([]);
  });
});

describe("an id that stands for all guests", () => {
  test.each(
    ["anonymous", "guest", "Guest", { id: "ANONYMOUS" }, ["acme", "guest"]].map((it) => [it]),
  )("such as %j is warned of", async (user) => {
    await ordersOf(asUsers(user), { getUser: (context) => context.user });
    expect(heard.codes()).toEqual(["PLACEHOLDER_USER"]);
    expect(heard.messages()[0]).not.toContain("header");
  });

  test.each([
    ["PLACEHOLDER_USER", { user: "guest" }],
    ["NO_USER", {}],
  ])("the session id that %s suggests keeps guests and users apart", async (code, guest) => {
    await ordersOf([guest]);
    const [, list] = /session id, as in (\[.*?\])/.exec(heard.messages()[0]);
    const getUser = eval(`({ user, sessionId }) => user ?? ${list}`);
    const contexts = [{ sessionId: "1" }, { sessionId: "2" }, { user: "1" }, { sessionId: "1" }];
    expect(await ordersOf(contexts, { getUser })).toEqual([1, 2, 3, 1]);
    expect(heard.codes()).toEqual([code]);
  });
});

describe("one person in two organizations", () => {
  const NAMES = ["tenant", "organization", "organisation", "org", "workspace"].flatMap((name) => [
    [`${name}Id`, (id) => id],
    [`${name}_id`, (id) => id],
    [name, (id) => ({ id, name: "Acme", plan: "free" })],
  ]);

  test.each([...NAMES, ["org", (slug) => ({ slug, plan: "free" })]])(
    "is warned of by user.%s (%#)",
    async (name, make) => {
      const callers = asUsers(...["a", "b"].map((it) => ({ id: 1, [name]: make(it) })));
      expect(await ordersOf(callers)).toEqual([1, 1]);
      expect(heard.codes()).toEqual(["TENANT_IGNORED"]);
      const inNone = asUsers({ id: 1 }, { id: 2, [name]: null }, { id: 3, [name]: "" });
      await expectSuggestionToWork([...callers, ...inNone, { user: { sub: "service" } }], GUESTS);
    },
  );

  test.each(NAMES)("is warned of by context.%s", async (name, make) => {
    const callers = ["a", "b"].map((it) => ({ user: "1", [name]: make(it) }));
    expect(await ordersOf(callers)).toEqual([1, 1]);
    expect(heard.codes()).toEqual(["TENANT_IGNORED"]);
    await expectSuggestionToWork([...callers, { user: "1" }], [...GUESTS, { [name]: make("a") }]);
  });

  test("is told of each part at once", async () => {
    const user = { sub: 1, tenantId: "t" };
    const callers = [
      { user: { ...user, workspaceId: 1 }, orgId: 1 },
      { user: { ...user, workspaceId: 2 }, orgId: 1 },
      { user: { ...user, workspaceId: 2 }, orgId: 2 },
    ];
    await ordersOf(callers);
    await expectSuggestionToWork(callers, GUESTS);
  });

  test("is told what to return for a user who is not in the context", async () => {
    const users = { a: { id: 1, orgId: "a" }, b: { id: 1, orgId: "b" }, none: { id: 1 } };
    const contexts = ["a", "b", "none", "a", "guest"].map((token) => ({ token }));
    await ordersOf(contexts.slice(0, 1), { getUser: async ({ token }) => users[token] });
    const idOf = eval(`(user) => ${/have getUser return (.*?)\. If/.exec(heard.messages()[0])[1]}`);
    const getUser = ({ token }) => idOf(users[token]);
    expect(await ordersOf(contexts, { getUser, anonymous: "reject" })).toEqual([
      1,
      2,
      3,
      1,
      "DEBOUNCE_NO_USER",
    ]);
  });

  test.each([
    ["a bare id from getUser", { user: { id: 1, orgId: 1 }, orgId: 1 }, ({ user }) => user.id],
    ["the context's, if there is a getUser", { user: { id: 1 }, orgId: 1 }, ({ user }) => user],
    [
      "a service of that name",
      { user: "1", organization: { find() {} }, tenant: () => {} },
      undefined,
    ],
  ])("there is no warning for %s", async (_what, context, getUser) => {
    await ordersOf([context], { getUser });
    expect(heard.codes()).toEqual([]);
  });

  test("a lazy relation is not loaded", async () => {
    const get = jest.fn();
    const entity = Object.defineProperty({}, "organization", { get });
    await ordersOf(asUsers(Object.assign(Object.create(entity), { id: 1 })));
    const { schema } = payApp("", () => 1, local());
    const contextValue = Object.defineProperties({ user: "1" }, { tenant: { get }, org: { get } });
    await graphql({ schema, source: "mutation { pay }", contextValue });
    expect(get).not.toHaveBeenCalled();
  });

  test.each([
    [999, "orgId", 1],
    [1000, "orgId", 0],
    [1000, "tenantId", 1],
  ])("after %i calls, %s gives %i warnings", async (calls, name, count) => {
    await ordersOf([...times(calls, () => ({ user: "1" })), { user: { id: 1, [name]: "a" } }]);
    expect(heard.codes()).toHaveLength(count);
  });
});

describe("a getUser that gives a list is told what to add to it", () => {
  async function expectAdditionToWork(getUser, callers, codes) {
    await ordersOf(callers, { getUser });
    const [, items] = /put (.*) first in the list/.exec(heard.messages().at(-1));
    const itemsOf = eval(`(context) => [${items}]`);
    const longer = (context) => getUser(context) && [...itemsOf(context), ...getUser(context)];
    const own = callers.map((_, index) => index + 1);
    expect(await ordersOf([...callers, ...callers], { getUser: longer })).toEqual([...own, ...own]);
    expect(heard.codes()).toEqual(codes);
  }

  test("so that its own items stay", async () => {
    const getUser = ({ shop, user }) => user && [shop, user];
    const callers = [
      { shop: "de", user: { id: 1, orgId: "a" } },
      { shop: "fr", user: { id: 1, orgId: "a" } },
      { shop: "fr", user: { id: 1, orgId: "b" } },
      { shop: "fr", user: { id: 1 } },
    ];
    await expectAdditionToWork(getUser, callers, ["TENANT_IGNORED"]);
  });

  const userOf = (userId, orgId) => ({ user: { sub: "access", userId, orgId } });
  const callers = [userOf(7, "a"), userOf(8, "a"), userOf(7, "b")];

  test.each([
    [["TENANT_IGNORED", "SHARED_USER_ID"], [userOf(7, "a")]],
    [
      ["SHARED_USER_ID", "TENANT_IGNORED"],
      [userOf(7), userOf(8)],
    ],
  ])("so that the cures of %j add up", async (codes, firstCallers) => {
    await ordersOf(firstCallers);
    await expectAdditionToWork(suggestionIn(heard.messages()[0]), callers, codes);
  });
});

test.each([
  ["is an object with no id", (user) => ({ viewer: user ?? { role: "guest" } }), "viewer"],
  ["has a context that is a class", (user) => Object.create({ user }), undefined],
])("the cure for a tenant works where a guest %s", async (_what, contextOf, place) => {
  const send = (user, options) => {
    const { schema } = payApp(FIRST_LINE, () => "paid", local(options));
    return graphql({ schema, source: "mutation { pay }", contextValue: contextOf(user) });
  };
  await send({ id: 1, orgId: "a" }, { getUser: place && ((it) => it[place].id && it[place]) });
  const options = { getUser: suggestionIn(heard.messages()[0]), anonymous: "reject" };
  expect(outcome(await send({ id: 1, orgId: "a" }, options))).toBe("paid");
  expect(outcome(await send(undefined, options))).toBe("DEBOUNCE_NO_USER");
  expect(heard.codes()).toEqual(["TENANT_IGNORED"]);
});

describe("a caller who is not in context.user", () => {
  const objectId = (hex) => ({ toHexString: () => hex, toString: () => hex });

  test.each([
    ["an id", (id) => ({ currentUser: id && { id } })],
    ["an id, where a guest is an object too", (id) => ({ viewer: { id, roles: [] } })],
    ["an id, where a guest is false", (id) => ({ me: id ? { id } : false })],
    ["a uid", (uid) => ({ currentUser: uid && { uid, email: "shared@example.com" } })],
    ["an email", (it) => ({ session: it && { user: { name: "A", email: `${it}@example.com` } } })],
    ["an ObjectId", (hex) => ({ userId: hex && objectId(hex) })],
    [
      "an id in a holder that guests have too",
      (id) => ({ auth: id ? { id } : { scopes: [], at: 1 } }),
    ],
    ["a userId in such a holder", (userId) => ({ auth: { userId } })],
  ])("but has %s is told a getUser that works", async (_what, contextOf) => {
    const callers = ["7", "8"].map(contextOf);
    expect(await ordersOf(callers)).toEqual([1, "COMPLETED"]);
    expect(heard.codes()).toEqual(["NO_USER"]);
    await expectSuggestionToWork(callers, [{}, contextOf(null)]);
  });

  test.each([
    ["TENANT_IGNORED", (orgId) => ({ auth: { userId: orgId && "7", orgId } })],
    ["TENANT_IGNORED", (org_id) => ({ jwt: org_id && { payload: { sub: "7", org_id } } })],
    ["SHARED_USER_ID", (userId) => ({ jwt: userId && { payload: { sub: "access", userId } } })],
  ])("is told a getUser that does not hide %s (%#)", async (code, contextOf) => {
    const callers = ["a", "b"].map(contextOf);
    await ordersOf(callers);
    await ordersOf(callers, { getUser: suggestionIn(heard.messages()[0]) });
    const options = { getUser: suggestionIn(heard.messages()[1]), anonymous: "reject" };
    const orders = await ordersOf([...callers, contextOf(null)], options);
    expect(orders).toEqual([1, 2, "DEBOUNCE_NO_USER"]);
    expect(heard.codes()).toEqual(["NO_USER", code]);
  });

  test.each([[{ name: "Ann", age: 30 }], [Promise.resolve({ uid: 1 })]])(
    "and shows no id is told no getUser (%#)",
    async (currentUser) => {
      await ordersOf([{ currentUser }]);
      expect(heard.messages()).toEqual([expect.stringContaining("have getUser return its id.")]);
    },
  );
});

test("a user whose other fields throw is served as before", async () => {
  const fail = () => JSON.parse("");
  const hostile = new Proxy(
    {},
    { get: fail, getOwnPropertyDescriptor: fail, getPrototypeOf: fail },
  );
  const contexts = [{ user: { id: 1, sub: { toString: fail }, org: hostile } }, { me: hostile }];
  expect(await ordersOf(contexts)).toEqual([1, 2]);
});
