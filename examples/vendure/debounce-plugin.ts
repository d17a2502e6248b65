import type { BeforeApplicationShutdown } from "@nestjs/common";
import { APP_INTERCEPTOR } from "@nestjs/core";
import { ConfigService, OrderService, PluginCommonModule, VendurePlugin } from "@vendure/core";
import { internal_getRequestContext, isGraphQlErrorResult, type ID } from "@vendure/core";
import { drainDebounce } from "graphql-debounce-directive";
import type { DebounceCall, DebounceOptions } from "graphql-debounce-directive";
import { guardInPlace } from "./guard-in-place.js";
import { DebounceInterceptor } from "./nest-interceptor.js";

let services: { orders: OrderService; config: ConfigService };

async function loadOrder(id: ID, { context }: DebounceCall) {
  const ctx = internal_getRequestContext(context.req);
  const order = await services.orders.findOne(ctx, id);
  const access = services.config.orderOptions.orderByCodeAccessStrategy;
  return order && (await access.canAccessOrder(ctx, order)) ? order : undefined;
}

export const options: DebounceOptions = {
  manual: true,
  fields: {
    "Mutation.addPaymentToOrder": {
      prefix: "pay",
      replay: true,
      windowMs: 3600000,
      requireKey: true,
    },
  },
  getUser({ req }) {
    const { channelId, activeUserId, session } = internal_getRequestContext(req);
    if (activeUserId) return [channelId, "user", activeUserId];
    return session && [channelId, "guest", session.id];
  },
  getIdempotencyKey: ({ context }) => context.req.get("Idempotency-Key"),
  isFailure: (result) => isGraphQlErrorResult(result),
  codecs: { "Mutation.addPaymentToOrder": { encode: (order) => order.id, decode: loadOrder } },
};

@VendurePlugin({
  imports: [PluginCommonModule],
  providers: [{ provide: APP_INTERCEPTOR, useClass: DebounceInterceptor }],
  compatibility: "^3.0.0",
  configuration(config) {
    config.apiOptions.apolloServerPlugins.push({
      async serverWillStart({ schema }) {
        // Vendure calls this for the Admin API too. Only the Shop API has activeOrder.
        if (schema.getQueryType()?.getFields().activeOrder) guardInPlace(schema, options);
      },
    });
    return config;
  },
})
export class DebouncePlugin implements BeforeApplicationShutdown {
  constructor(orders: OrderService, config: ConfigService) {
    services = { orders, config };
  }

  async beforeApplicationShutdown() {
    await drainDebounce();
  }
}
