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

test.each([
  ["", undefined, "Mutation.addLock"],
  ["type Door { locks: [LockType!] }", "ID", "Door.locks"],
  ["input Filter { lock: LockType }", "ID", "Filter.lock"],
])("an application's own LockType stops the start (%#)", (sdl, type, place) => {
  expect(() => appWith(OWN + sdl, { type })).toThrow(`LockType is shared: ${place} uses`);
});

test("the cure that the error names keeps the two enums apart", async () => {
  const { message } = await (async () => appWith(OWN))().catch((error) => error);
  const [, from, to] = /replaceAll\("(\w+)", "(\w+)"\)/.exec(message);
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
])("it starts if %s", (_what, sdl, options) => {
  expect(() => appWith(sdl, options)).not.toThrow();
});

test("and if the directive is declared with an enum that lacks one of our values", () => {
  const ours = `enum LockType { LOCAL DISK }
    directive @debounce(prefix: String!, lock: LockType, windowMs: Int) on FIELD_DEFINITION`;
  expect(() => appWith("scalar None", { ours })).not.toThrow();
});
