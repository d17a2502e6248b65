import { PAY_KEY, REPLAY, WINDOW, countingResolver, heldResolver } from "../support/app.js";
import { outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local, onBothStores } from "../support/stores.js";

const AMBIGUOUS = "DEBOUNCE_AMBIGUOUS_USER";
const ann = (claims) => ({ user: { sub: "ann", ...claims } });

async function secondAnswer(first, second, options) {
  const { pay } = payApp(REPLAY, countingResolver(), local(options));
  expect(outcome(await pay(first))).toBe(1);
  return outcome(await pay(second));
}

onBothStores(({ server }) => {
  test.each([
    [REPLAY, 1],
    [WINDOW, "asked"],
  ])("a call in another organization is refused, and does not run (%s)", async (use, retry) => {
    const resolver = countingResolver();
    const app = () => payApp(use, resolver, server({ onDuplicate: () => "asked" }));
    await app().pay(ann({ org_id: "acme" }));
    const { errors } = await app().pay(ann({ org_id: "globex" }));
    expect(errors[0].extensions).toEqual({ code: AMBIGUOUS, status: 409 });
    expect(JSON.stringify(errors)).not.toMatch(/acme|org_id/);
    expect(warnings).toEqual([expect.stringMatching(/differs in org_id.*getUser.*list.*bare id/)]);
    expect(outcome(await app().pay(ann({ org_id: "acme" })))).toBe(retry);
    expect(resolver.count).toBe(1);
  });

  test("so is one that has waited, with an idempotency key and other arguments", async () => {
    const resolver = heldResolver();
    const { pay } = payApp(REPLAY, resolver, server());
    pay({ ...ann({ tid: "a" }), idempotencyKey: "k" });
    const run = await resolver.run();
    const waiter = pay({ ...ann({ tid: "b" }), idempotencyKey: "k" }, "other");
    run.finish("a's");
    expect(outcome(await waiter)).toBe(AMBIGUOUS);
  });
});

test.each([
  ...[
    "tenant",
    "tenantId",
    "TenantID",
    "tenant-id",
    "org",
    "org_id",
    "organization",
    "organisationId",
  ],
  ...["workspace_id", "companyId", "team", "accountId", "shop", "tid", "iss", "type"],
  ...["custom:tenant_id", "https://example.test/org_id", "userId", "username"],
])("%s is a claim", async (name) => {
  expect(await secondAnswer(ann({ [name]: "a" }), ann({ [name]: "b" }))).toBe(AMBIGUOUS);
});

test.each(["iat", "exp", "jti", "balance", "cartId", "orgName", "favouriteShop", "roles"])(
  "%s is none, so a retry is replayed though it has changed",
  async (name) => {
    expect(await secondAnswer(ann({ [name]: "a" }), ann({ [name]: "b" }))).toBe(1);
  },
);

class Model {
  id = "ann";
  #orgId;
  constructor(orgId) {
    this.#orgId = orgId;
  }
  get orgId() {
    return this.#orgId;
  }
}

test.each([
  ["objects with other ids", ann({ org: { id: 1 } }), ann({ org: { id: 2 } })],
  ["an id and a username", { user: { id: "ann" } }, { user: { username: "ann" } }],
  ["a model's getter", { user: new Model(1) }, { user: new Model(2) }],
  ["the context's tenant", { tenantId: "a" }, { tenantId: "b" }],
  ["the context's workspace", { workspace: { id: 1 } }, { workspace: { id: 2 } }],
])("callers are told apart by %s", async (_what, first, second) => {
  expect(await secondAnswer(first, second)).toBe(AMBIGUOUS);
});

test.each([
  ["a first organization", ann({ orgId: null }), ann({ orgId: "acme" })],
  ["a claim that is gone", ann({ orgId: "acme" }), ann()],
  ["a number for a text", ann({ orgId: "7" }), ann({ orgId: 7 })],
  [
    "a changed account",
    ann({ account: { id: 1, cents: 5 } }),
    ann({ account: { id: 1, cents: 0 } }),
  ],
  ["another field for the id", ann(), { user: { id: "ann" } }],
  ["another shop in the context", { shopId: 1 }, { shopId: 2 }],
])("a retry with %s is replayed", async (_what, first, second) => {
  expect(await secondAnswer(first, second)).toBe(1);
  expect(warnings).toEqual([]);
});

test.each([
  ["the user", ({ user }) => user, AMBIGUOUS],
  ["the bare id, as the warning says", ({ user }) => user.sub, 1],
  ["a list, as the warning says", ({ user }) => [user.orgId, user.sub], 2],
  ["a list that holds the user", ({ user }) => ["user", user], 1],
])("getUser may return %s", async (_what, getUser, answer) => {
  expect(await secondAnswer(ann({ orgId: 1 }), ann({ orgId: 2 }), { getUser })).toBe(answer);
});

test("with getUser, the context has no claims", async () => {
  const getUser = ({ user }) => user;
  const contextOf = (tenantId) => ({ ...ann(), tenantId });
  expect(await secondAnswer(contextOf(1), contextOf(2), { getUser })).toBe(1);
});

test("no getter that may be a lazy relation is called", async () => {
  const get = jest.fn();
  const lazy = { get, enumerable: true };
  const user = Object.defineProperties({ id: 1 }, { organization: lazy, teamId: lazy, sub: lazy });
  expect(await secondAnswer({ user }, { user })).toBe(1);
  expect(get).not.toHaveBeenCalled();
});

test("claims are read before the resolver can change them", async () => {
  const createOrganization = (_source, _args, { user }) => (user.orgId = "new");
  const { pay } = payApp(REPLAY, createOrganization, local());
  await pay(ann({ orgId: "old" }));
  expect(outcome(await pay(ann({ orgId: "old" })))).toBe("new");
});

describe("with no window", () => {
  async function runsOf(first, second) {
    const resolver = heldResolver();
    const { pay } = payApp("", resolver, local());
    pay(first);
    pay(second);
    return resolver.runs.length;
  }
  const token = (userId) => ({ user: { sub: "access", userId } });

  test.each([
    ["two tenants", ann({ tenantId: 1 }), ann({ tenantId: 2 })],
    ["two tenants behind a namespace", ann({ "custom:tenant": 1 }), ann({ "custom:tenant": 2 })],
    ["two tenants in the context", { tenant: { id: 1 } }, { tenant: { id: 2 } }],
    ["two values of tid", ann({ tid: 1 }), ann({ tid: 2 })],
    ["two values of userId", token(1), token(2)],
  ])("one id with %s has two locks", async (_what, first, second) => {
    expect(await runsOf(first, second)).toBe(2);
  });

  test.each([
    ["a tenant in two spellings", ann({ tenantId: 1 }), ann({ tenant: { id: "1" } })],
    ["an organization that the first call has set", ann(), ann({ orgId: 1 })],
  ])("a double click with %s has one", async (_what, first, second) => {
    expect(await runsOf(first, second)).toBe(1);
  });
});

test.each([
  [REPLAY, { id: "alice", tenantId: 1, tid: 2, userId: 3 }],
  ["", { id: "alice", orgId: 1, iss: "a", userId: "alice" }],
])("the key of (%s) has no claim of %j", async (use, user) => {
  const { pay, events } = payApp(use, () => 1, local());
  await pay({ user });
  expect(events[0].key).toBe(PAY_KEY);
});

test("a claim that the user inherits counts", async () => {
  const inheriting = (tenant) => ({ user: Object.create({ sub: "ann", tenant }) });
  expect(await secondAnswer(inheriting("a"), inheriting("b"))).toBe(AMBIGUOUS);
});
