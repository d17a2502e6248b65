import { stitchSchemas } from "@graphql-tools/stitch";
import type { GraphQLSchema } from "graphql";
import { debounceDirectiveTransformer, type DebounceOptions } from "graphql-debounce-directive";

export function gatewayOf(payments: GraphQLSchema, options: DebounceOptions) {
  const subschemas = [{ schema: debounceDirectiveTransformer(payments, options) }];
  return debounceDirectiveTransformer(stitchSchemas({ subschemas }), options);
}
