import { ApolloServer, type ApolloServerPlugin } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { assertObjectType, isObjectType } from "graphql";
import { debounceDirectiveTransformer, type DebounceOptions } from "graphql-debounce-directive";
import { fields, generate } from "./generated.js";
import { announce, authenticate, port } from "./shop.js";

const debouncePlugin = (options: DebounceOptions): ApolloServerPlugin => ({
  async serverWillStart({ schema }) {
    const guarded = debounceDirectiveTransformer(schema, options);
    for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) {
      const copies = assertObjectType(guarded.getType(type.name)).getFields();
      for (const field of Object.values(type.getFields())) {
        field.resolve = copies[field.name].resolve;
      }
    }
  },
});

// A plugin that watches fields, as tracers do, makes Apollo wrap each resolver in its turn.
const tracer: ApolloServerPlugin = {
  requestDidStart: async () => ({ executionDidStart: async () => ({ willResolveField() {} }) }),
};
const server = new ApolloServer({
  schema: generate(),
  plugins: [tracer, debouncePlugin({ fields })],
});
await startStandaloneServer(server, {
  listen: { host: "127.0.0.1", port },
  context: async ({ req }) => ({ user: authenticate(req.headers.authorization) }),
});
announce();
