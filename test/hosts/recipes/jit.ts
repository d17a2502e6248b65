// Mercurius as in its recipe. Each answer's X-Engine header says which executor called the resolver.
import Fastify from "fastify";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import mercurius, { type MercuriusContext } from "mercurius";
import { announce, port } from "./shop.js";

const KEY_ARGS = {
  pay: ["*"],
  byInput: ["input"],
  byNote: ["input.cents", "input.note"],
  byCurrency: ["input.currency"],
  byAddress: ["input.address"],
  byMeta: ["meta"],
};
const fields = Object.entries(KEY_ARGS).map(
  ([name, keyArgs]) => `${name}(input: PayInput, memo: String, tip: Int = 5, meta: JSON): Int
    @debounce(prefix: "pay", keyArgs: ${JSON.stringify(keyArgs)}, windowMs: 60000, replay: true)`,
);
const typeDefs = `
  scalar JSON
  enum Speed { SLOW FAST }
  input Address { city: String, floor: Int = 1 }
  input Line { item: String, note: String }
  input PayInput {
    cents: Int!, note: String, currency: String = "EUR", speed: Speed = SLOW
    address: Address, lines: [Line], tags: [String], meta: JSON
  }
  type Query { ok: Boolean }
  type Mutation { ${fields.join("\n")} }`;

const charges = new Map<unknown, number>();
function charge(_source: unknown, _args: unknown, { reply }: MercuriusContext) {
  const user = reply.request.headers.authorization;
  charges.set(user, (charges.get(user) ?? 0) + 1);
  return charges.get(user);
}

function getUser({ reply }: MercuriusContext) {
  const engine = new Error().stack!.match(/graphql-jit|graphql(?=\/execution)/)?.[0];
  reply.header("X-Engine", engine);
  return reply.request.headers.authorization;
}
Error.stackTraceLimit = 50;

const app = Fastify();
await app.register(mercurius, {
  schema: [debounceDirectiveTypeDefs, typeDefs],
  resolvers: { Mutation: Object.fromEntries(Object.keys(KEY_ARGS).map((name) => [name, charge])) },
  schemaTransforms: (schema) => debounceDirectiveTransformer(schema, { getUser }),
  context: ({ headers }) => ({ idempotencyKey: headers["idempotency-key"] }),
  jit: 1,
});
await app.listen({ host: "127.0.0.1", port });
announce();
