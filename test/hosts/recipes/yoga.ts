import { createServer } from "node:http";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { createSchema, createYoga } from "graphql-yoga";
import { announce, authenticate, port, resolvers, typeDefs } from "./shop.js";

const yoga = createYoga({
  schema: debounceDirectiveTransformer(
    createSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  ),
  context: ({ request }) => ({ user: authenticate(request.headers.get("authorization")) }),
});

createServer(yoga).listen(port, "127.0.0.1", announce);
