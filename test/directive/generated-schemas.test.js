// Frameworks that reach a resolver in their own ways, each reduced to what the guard can see of it.
import { GraphQLInt, GraphQLObjectType, GraphQLSchema, graphql } from "graphql";
import { LocalLockStore } from "graphql-debounce-directive";
import { appOf, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";

const options = () => ({
  stores: { REDIS: new LocalLockStore() },
  fields: { "Mutation.pay": { prefix: "pay" } },
});
const typeOf = (name, fields) => new GraphQLObjectType({ name, fields });

describe("a mutation's resolver", () => {
  const sdl = "type Query { mutation: Mutation } type Mutation { pay: Int }";
  const resolvers = { Query: { mutation: () => ({}) }, Mutation: { pay: () => 1 } };

  test("under the Query type of another schema, as in Keystone's context.db, fails", async () => {
    const { schema } = appOf(schemaOf(sdl, resolvers), options());
    const { resolve } = schema.getMutationType().getFields().pay;
    const query = typeOf("Query", { pay: { type: GraphQLInt, resolve } });
    const write = { schema: new GraphQLSchema({ query }), source: "{ pay }" };
    expect(outcome(await graphql({ ...write, contextValue: { user: "alice" } }))).toMatch(
      /Mutation\.pay: it was called as a query.*guard a mutation of your own/,
    );
  });

  test.each(["mutation { pay }", "{ mutation { pay } }"])("in %s does not", async (source) => {
    const { errors } = await appOf(schemaOf(sdl, resolvers), options()).call(source);
    expect(errors).toBeUndefined();
    expect(warnings).toEqual([]);
  });
});

describe("a guarded field with a Grafast plan, as in PostGraphile 5,", () => {
  function transform(grafast, resolve) {
    const pay = { type: GraphQLInt, extensions: { grafast }, resolve };
    const planned = { type: GraphQLInt, extensions: { grafast: { plan() {} } } };
    const [query, mutation] = [typeOf("Query", { planned }), typeOf("Mutation", { pay })];
    return appOf(new GraphQLSchema({ query, mutation }), options());
  }

  test.each([undefined, () => 1])("stops the start, with the resolver %p", (resolve) => {
    expect(() => transform({ plan() {} }, resolve)).toThrow(/Mutation\.pay: .*Grafast plan/);
  });

  test("is the only one that does", () => {
    expect(() => transform({}, () => 1)).not.toThrow();
  });
});
