import { types } from "node:util";
import { execute, locatedError, parse } from "graphql";
import { DebounceError, LocalLockStore } from "graphql-debounce-directive";
import { heldResolver, payApp } from "../support/app.js";

/** All that a caller can see of an error but its stack. */
function visible(error) {
  const keys = Reflect.ownKeys(error).filter((key) => key !== "stack");
  const properties = keys.map((key) => {
    const { value, ...flags } = Object.getOwnPropertyDescriptor(error, key);
    return [key, { ...flags, value: types.isNativeError(value) ? visible(value) : value }];
  });
  return {
    properties: Object.fromEntries(properties),
    json: JSON.stringify(error),
    text: String(error),
    isError: types.isNativeError(error),
  };
}

test.each([
  ["mutation { pay }", {}],
  ["mutation {\r\n a: pay\n\n  a: pay }", {}],
  ["mutation { pay }", { noLocation: true }],
])("the refusal of %j is what graphql's own constructors make (%j)", async (source, options) => {
  const { schema, pay } = payApp("", heldResolver(), { stores: { REDIS: new LocalLockStore() } });
  pay();
  const document = parse(source, options);
  const { errors } = await execute({ schema, document, contextValue: { user: "alice" } });
  const nodes = document.definitions[0].selectionSet.selections;
  const original = new DebounceError("DUPLICATE_OPERATION", { reason: "IN_PROGRESS" });
  const expected = locatedError(original, nodes, [nodes[0].alias?.value ?? "pay"]);
  expect(visible(errors[0])).toEqual(visible(expected));
  expect(errors[0].stack).toBe(expected.stack.split("\n")[0]);
});

test("a refusal reads a request's text no more often than any other error does", async () => {
  const stores = { REDIS: new LocalLockStore() };
  const busy = payApp("", heldResolver(), { stores });
  busy.pay();
  const failing = payApp("", () => Promise.reject(new Error("no")), { stores });
  async function readsBy({ schema }, user) {
    const document = parse(`${"\n".repeat(900)}mutation { ${"pay ".repeat(50)} }`);
    const { source } = document.loc;
    const read = jest.fn().mockReturnValue(source.body);
    Object.defineProperty(source, "body", { get: read });
    const { errors } = await execute({ schema, document, contextValue: { user } });
    expect(errors[0].locations).toHaveLength(50);
    return read.mock.calls.length;
  }
  expect(await readsBy(busy, "alice")).toBeLessThanOrEqual(await readsBy(failing, "bob"));
});

test("refusing leaves the process's stack traces as they were", async () => {
  const { pay } = payApp("", heldResolver(), { stores: { REDIS: new LocalLockStore() } });
  pay();
  await pay();
  expect(new Error().stack).toContain("duplicate-error.test.js");
});
