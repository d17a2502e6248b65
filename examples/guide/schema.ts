import { readFileSync } from "node:fs";
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import type { DebounceOptions } from "graphql-debounce-directive";

const typeDefs = readFileSync(new URL("schema.graphql", import.meta.url), "utf8");

export function createSchema(options: DebounceOptions) {
  // These stand in for your database.
  const orders = new Map<string, object>();
  let [lastId, credit] = [0, 0];

  const resolvers = {
    Query: { orders: () => orders.values() },
    Mutation: {
      submitOrder(_: unknown, { item }: { item: string }) {
        const order = { id: String(++lastId), item };
        orders.set(order.id, order);
        return order;
      },
      cancelOrder: (_: unknown, { id }: { id: string }) => orders.delete(id) || new Error("Gone."),
      buyCredit: (_: unknown, { cents }: { cents: number }) => (credit += cents),
    },
  };
  return debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    { anonymous: "reject", ...options },
  );
}
