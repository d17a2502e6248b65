// Frameworks that reach a resolver in their own ways, each reduced to what the guard can see of it.
import { GraphQLInt, GraphQLObjectType, GraphQLSchema } from "graphql";
import { LocalLockStore } from "graphql-debounce-directive";
import { appOf, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";

const options = () => ({
  stores: { REDIS: new LocalLockStore() },
  fields: { "Mutation.pay": { prefix: "pay" } },
});
const typeOf = (name, fields) => new GraphQLObjectType({ name, fields });

describe("a mutation's resolver", () => {
  const sdl = "type Query { mutation: Mutation } type Mutation { pay: Int }";
  const resolvers = { Query: { mutation: () => ({}) }, Mutation: { pay: () => 1 } };

  test.each(["mutation { pay }", "{ mutation { pay } }"])("in %s is not", async (source) => {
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

  test("is refused if it has no resolver", () => {
    expect(() => transform({ plan() {} })).toThrow(/Mutation\.pay: .*plan.*no resolver to guard/);
  });

  test("is warned of if it has one", () => {
    transform({ plan() {} }, () => 1);
    expect(warnings).toEqual([
      expect.stringMatching(/Mutation\.pay.*only its resolver is guarded/),
    ]);
  });

  test("is the only one that hears of it", () => {
    transform({}, () => 1);
    expect(warnings).toEqual([]);
  });
});
