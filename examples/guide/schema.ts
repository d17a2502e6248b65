import { readFileSync } from "node:fs";
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import type { DebounceOptions } from "graphql-debounce-directive";

const typeDefs = readFileSync(new URL("schema.graphql", import.meta.url), "utf8");

export function createSchema(options: DebounceOptions) {
  // These stand in for your database and your bank.
  const orders = new Map<string, { id: string; item: string; status: string }>();
  const payBack = () => new Promise((resolve) => setTimeout(resolve, 500));
  let credit = 0;

  const resolvers = {
    Query: { orders: () => orders.values() },
    Mutation: {
      submitOrder(_: unknown, { item }: { item: string }) {
        const order = { id: String(orders.size + 1), item, status: "PAID" };
        orders.set(order.id, order);
        return order;
      },
      async refundOrder(_: unknown, { id }: { id: string }) {
        const order = orders.get(id);
        if (order?.status !== "PAID") throw new Error("This order is not paid.");
        await payBack();
        order.status = "REFUNDED";
        return true;
      },
      buyCredit: (_: unknown, { cents }: { cents: number }) => (credit += cents),
    },
  };
  return debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    {
      anonymous: "reject",
      getUser: ({ user }) => (user?.org_id ? [user.org_id, user.sub] : user?.sub),
      ...options,
    },
  );
}
