import {
  GraphQLBoolean,
  GraphQLObjectType,
  GraphQLSchema,
  GraphQLString,
  specifiedDirectives,
} from "graphql";
import { debounceDirective, debounceDirectiveTransformer } from "graphql-debounce-directive";
import { serve } from "./serve.js";
import { submitOrder } from "./shop.js";

const query = new GraphQLObjectType({ name: "Query", fields: { ok: { type: GraphQLBoolean } } });

const mutation = new GraphQLObjectType({
  name: "Mutation",
  fields: {
    submitOrder: {
      type: GraphQLString,
      resolve: submitOrder,
      extensions: { directives: { debounce: { prefix: "order", windowMs: 60000 } } },
    },
    reorder: {
      type: GraphQLString,
      resolve: submitOrder,
      extensions: {
        directives: [{ name: "debounce", args: { prefix: "order", windowMs: 60000 } }],
      },
    },
  },
});
const schema = debounceDirectiveTransformer(
  new GraphQLSchema({ query, mutation, directives: [...specifiedDirectives, debounceDirective] }),
);

await serve(schema);
