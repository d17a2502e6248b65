import { mapSchema } from "@graphql-tools/utils";
import { LocalLockStore } from "graphql-debounce-directive";
import { createSchema, createYoga } from "graphql-yoga";
import { countingResolver, outcome } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { useDebounce } from "./recipes/envelop-plugin.ts";

const generate = (pay) =>
  createSchema({
    typeDefs: "type Query { ok: Boolean } type Mutation { pay: Int }",
    resolvers: { Mutation: { pay } },
  });

/** Another plugin that replaces each schema that it has not made itself. */
function useCopy() {
  const copies = new WeakMap();
  return {
    onSchemaChange({ schema, replaceSchema }) {
      const copy = copies.get(schema) ?? mapSchema(schema);
      copies.set(schema, copy).set(copy, copy);
      replaceSchema(copy);
    },
  };
}

function serve(schema, arrange = (ours) => [ours]) {
  // Each transform reads the options once.
  const transforms = jest.fn(() => ({ "Mutation.pay": { prefix: "pay", windowMs: 60_000 } }));
  const options = { stores: { REDIS: new LocalLockStore() } };
  Object.defineProperty(options, "fields", { get: transforms, enumerable: true });
  const plugins = arrange(useDebounce(options));
  const yoga = createYoga({ schema, plugins, context: () => ({ user: "alice" }) });
  async function pay() {
    // Yoga's fetch calls the handler, and opens no connection.
    const response = await yoga.fetch("http://127.0.0.1/graphql", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ query: "mutation { pay }" }),
    });
    return outcome(await response.json());
  }
  return { pay, transforms };
}

describe.each([
  ["alone", undefined],
  ["before a plugin that replaces the schema", (ours) => [ours, useCopy()]],
  ["after one", (ours) => [useCopy(), ours]],
])("the Envelop plugin, %s,", (_where, arrange) => {
  test.each([
    ["a schema", (schema) => schema],
    ["a promise of a schema", async (schema) => schema],
    ["a function that gives a schema per request", (schema) => () => schema],
  ])("guards %s once", async (_what, give) => {
    const { pay, transforms } = serve(give(generate(countingResolver())), arrange);
    expect(await pay()).toBe(1);
    expect(await pay()).toBe("COMPLETED");
    expect(transforms).toHaveBeenCalledTimes(1);
    expect(warnings).toEqual([]);
  });

  test("guards a new schema too, and keeps the windows of the old one", async () => {
    const resolver = countingResolver();
    let schema = generate(resolver);
    const { pay, transforms } = serve(() => schema, arrange);
    await pay();
    schema = generate(resolver);
    expect(await pay()).toBe("COMPLETED");
    expect(transforms).toHaveBeenCalledTimes(2);
  });
});
