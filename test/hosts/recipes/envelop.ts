import { createServer } from "node:http";
import { createYoga } from "graphql-yoga";
import { useDebounce } from "./envelop-plugin.js";
import { fields, generate } from "./generated.js";
import { announce, authenticate, port } from "./shop.js";

const yoga = createYoga({
  schema: generate(),
  plugins: [useDebounce({ fields })],
  context: ({ request }) => ({ user: authenticate(request.headers.get("authorization")) }),
});

createServer(yoga).listen(port, "127.0.0.1", announce);
