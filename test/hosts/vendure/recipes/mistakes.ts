// Ways to get the options of debounce-plugin.ts wrong.
import { Order, TransactionalConnection } from "@vendure/core";
import type { INestApplication } from "@nestjs/common";
import type { DebounceOptions } from "graphql-debounce-directive";

export const mistakes = (app: () => INestApplication): Record<string, DebounceOptions> => ({
  misspelt: { fields: { "Mutation.addPaymentToOrdre": { prefix: "pay" } }, codecs: {} },
  // A decline has no id, and TypeORM 0.3 skips a condition whose value is undefined.
  "wrong isFailure": {
    isFailure: () => false,
    codecs: {
      "Mutation.addPaymentToOrder": {
        encode: ({ id }) => ({ id }),
        decode: ({ id }) =>
          app()
            .get(TransactionalConnection)
            .rawConnection.manager.findOneOrFail(Order, { where: { id } }),
      },
    },
  },
});
