import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, appOf, payApp, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";

test.each([
  ["no user", "", {}, { user: null }],
  ["no key", "replay: true, windowMs: 86400000", {}, {}],
  ["a result that cannot be stored", REPLAY, {}, {}],
  ["a resolver that takes no lock", "", { manual: true }, {}],
])(
  "a schema that is rebuilt for each request warns once of %s",
  async (what, use, options, context) => {
    const stores = { REDIS: new LocalLockStore() };
    const result = what.includes("stored") ? { save() {} } : "paid";
    for (const user of ["alice", "bob", "carol"]) {
      await payApp(use, () => result, { stores, ...options }).pay({ user, ...context });
    }
    expect(warnings).toHaveLength(1);
  },
);

test("and once that nothing is guarded", () => {
  for (let i = 0; i < 3; i++) appOf(schemaOf(""));
  expect(warnings).toEqual([expect.stringContaining("Nothing is guarded")]);
});

test("another field still gets its own warning", async () => {
  const sdl = 'type Mutation { a: Int @debounce(prefix: "p"), b: Int @debounce(prefix: "p") }';
  const { call } = appOf(schemaOf(sdl), { stores: { REDIS: new LocalLockStore() } });
  await call("mutation { a b }", { user: null });
  expect(warnings).toEqual([
    expect.stringContaining("Mutation.a"),
    expect.stringContaining("Mutation.b"),
  ]);
});
