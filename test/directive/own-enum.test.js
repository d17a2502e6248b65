import { makeExecutableSchema } from "@graphql-tools/schema";
import { LocalLockStore, debounceDirectiveTypeDefs } from "graphql-debounce-directive";
import { WINDOW, appOf, outcome } from "../support/app.js";
import { warnings } from "../support/cleanup.js";

const OWN = "enum LockType { PIN KEY }";
const resolvers = { Mutation: { addLock: (_source, { type }) => type } };

function appWith(sdl, { ours = debounceDirectiveTypeDefs, type = "LockType", stores } = {}) {
  const mutation = `type Query { ok: Boolean } type Mutation {
    addLock(type: ${type}): String @debounce(prefix: "p", lock: LOCAL, ${WINDOW}) }`;
  const schema = makeExecutableSchema({ typeDefs: [ours, sdl, mutation], resolvers });
  const { call } = appOf(schema, { stores });
  return async (value) => outcome(await call(`mutation { addLock(type: ${value}) }`));
}

test("an application's own LockType is warned of once, and works as it did", async () => {
  appWith(OWN);
  expect(await appWith(OWN)("REDIS")).toBe("REDIS");
  expect(warnings).toEqual([expect.stringMatching(/LockType is shared: Mutation\.addLock uses/)]);
});

test.each([
  ["type Door { locks: [LockType!] }", "Door.locks"],
  ["input Filter { lock: LockType }", "Filter.lock"],
])("so it is in %s", (sdl, place) => {
  appWith(OWN + sdl, { type: "ID" });
  expect(warnings).toEqual([expect.stringContaining(place)]);
});

test("the cure that the warning names keeps the two enums apart", async () => {
  appWith(OWN);
  const [, from, to] = /replaceAll\("(\w+)", "(\w+)"\)/.exec(warnings.pop());
  const addLock = appWith(OWN, { ours: debounceDirectiveTypeDefs.replaceAll(from, to) });
  expect(await addLock("REDIS")).toMatch(/does not exist in "LockType"/);
  expect(await addLock("PIN")).toBe("PIN");
  expect(await addLock("PIN")).toBe("COMPLETED");
  expect(warnings).toEqual([]);
});

test.each([
  ["a field uses the directive's enum", "scalar None", {}],
  [
    "it has a store's name",
    "extend enum LockType { DISK }",
    { stores: { DISK: new LocalLockStore() } },
  ],
  ["no field uses it", "extend enum LockType { DISK }", { type: "ID" }],
])("there is no warning if %s", (_what, sdl, options) => {
  appWith(sdl, options);
  expect(warnings).toEqual([]);
});

test("nor if the directive is declared with an enum that lacks one of our values", () => {
  const ours = `enum LockType { LOCAL DISK }
    directive @debounce(prefix: String!, lock: LockType, windowMs: Int) on FIELD_DEFINITION`;
  appWith("scalar None", { ours });
  expect(warnings).toEqual([]);
});
