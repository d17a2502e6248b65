import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { makeExecutableSchema } from "@graphql-tools/schema";
import type { GraphQLResolveInfo } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
  type DebounceOptions,
} from "graphql-debounce-directive";

export interface Context {
  user: string;
  idempotencyKey: string | undefined;
  markReplayed(): void;
}

export const typeDefs = readFileSync(new URL("schema.graphql", import.meta.url), "utf8");

const orders: { id: number; item: string; user: string; madeBy: string }[] = [];

function orderAfter(delayMs: number) {
  return async (
    _source: unknown,
    { item }: { item: string },
    { user }: Context,
    info: GraphQLResolveInfo,
  ) => {
    await sleep(delayMs);
    const order = { id: orders.length + 1, item, user, madeBy: info.fieldName };
    orders.push(order);
    return order;
  };
}

const refunds: string[] = [];

async function refund(_source: unknown, { invoiceId }: { invoiceId: string }) {
  if (refunds.includes(invoiceId)) return false;
  await sleep(1000);
  refunds.push(invoiceId);
  return true;
}

const resolvers = {
  Query: {
    orders: (_source: unknown, _args: unknown, { user }: Context) =>
      orders.filter((order) => order.user === user),
    refunds: (_source: unknown, { invoiceId }: { invoiceId: string }) =>
      refunds.filter((it) => it === invoiceId).length,
    getCurrentTime: () => sleep(10_000).then(() => new Date().toISOString()),
  },
  Mutation: {
    fastOrder: orderAfter(20),
    fastOrderOnce: orderAfter(20),
    submitUnguarded: orderAfter(2000),
    submitOrder: orderAfter(2000),
    submitLocally: orderAfter(2000),
    quickOrder: orderAfter(0),
    pay: orderAfter(1000),
    refundPerUser: refund,
    refund,
  },
};

export const createSchema = (stores: DebounceOptions["stores"]) =>
  debounceDirectiveTransformer<Context>(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    {
      stores,
      onEvent: ({ type, context }) => type === "replayed" && context.markReplayed(),
    },
  );
