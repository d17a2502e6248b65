import SchemaBuilder from "@pothos/core";
import DirectivesPlugin from "@pothos/plugin-directives";
import { debounceDirectiveTransformer } from "graphql-debounce-directive";
import { serve } from "./serve.js";
import { submitOrder } from "./shop.js";

const builder = new SchemaBuilder<{
  Directives: {
    debounce: { locations: "FIELD_DEFINITION"; args: { prefix: string; windowMs?: number } };
  };
}>({ plugins: [DirectivesPlugin] });

builder.mutationType({
  fields: (t) => ({
    submitOrder: t.string({
      directives: { debounce: { prefix: "order", windowMs: 60000 } },
      resolve: submitOrder,
    }),
  }),
});
builder.queryType({ fields: (t) => ({ ok: t.boolean({ resolve: () => true }) }) });

const schema = debounceDirectiveTransformer(builder.toSchema());

await serve(schema);
