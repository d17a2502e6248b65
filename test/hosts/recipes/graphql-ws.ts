import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { useServer } from "graphql-ws/use/ws";
import { WebSocketServer } from "ws";
import { announce, authenticate, pause, port } from "./shop.js";

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation {
    pay(idempotencyKey: String, isSlow: Boolean): String!
      @debounce(prefix: "pay", replay: true, windowMs: 60000)
  }`;

let charges = 0;
async function pay(_source: unknown, { isSlow }: { isSlow?: boolean }) {
  const receipt = `receipt ${++charges}`;
  if (isSlow) await pause(receipt);
  return receipt;
}

const schema = debounceDirectiveTransformer(
  makeExecutableSchema({
    typeDefs: [debounceDirectiveTypeDefs, typeDefs],
    resolvers: { Mutation: { pay } },
  }),
);

useServer<{ authorization?: string }>(
  {
    schema,
    context: ({ connectionParams, extra }) => ({
      user: authenticate(connectionParams?.authorization),
      // The mistake that the manual warns of. Only one test's client sends this header.
      idempotencyKey: extra.request.headers["idempotency-key"],
    }),
  },
  new WebSocketServer({ host: "127.0.0.1", port, path: "/graphql" }, announce),
);
