import Fastify from "fastify";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import mercurius from "mercurius";
import { announce, authenticate, port, resolvers, typeDefs } from "./shop.js";

const app = Fastify();
await app.register(mercurius, {
  schema: [debounceDirectiveTypeDefs, typeDefs],
  resolvers,
  schemaTransforms: (schema) => debounceDirectiveTransformer(schema),
  context: (request) => ({ user: authenticate(request.headers.authorization) }),
  jit: 1,
});

await app.listen({ host: "127.0.0.1", port });
announce();
