import assert from "node:assert/strict";
import { test } from "node:test";
import { graphql } from "graphql";
import { LocalLockStore, onDebounceWarning } from "graphql-debounce-directive";
import { createSchema } from "./schema.js";

test("a double click makes one order", async (t) => {
  const warnings: string[] = [];
  t.after(onDebounceWarning(({ message }) => warnings.push(message)));
  const schema = createSchema({ stores: { REDIS: new LocalLockStore() } });
  const order = async (item: string) => {
    const source = `mutation { submitOrder(item: "${item}") { id } }`;
    const { data } = await graphql({ schema, source, contextValue: { user: { sub: "alice" } } });
    return (data?.submitOrder as { id: string }).id;
  };

  assert.equal(await order("book"), "1");
  assert.equal(await order("book"), "1");
  assert.equal(await order("pen"), "2");
  assert.deepEqual(warnings, []);
});
