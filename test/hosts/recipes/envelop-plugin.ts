import type { Plugin } from "@envelop/core";
import type { GraphQLSchema } from "graphql";
import { debounceDirectiveTransformer, type DebounceOptions } from "graphql-debounce-directive";

export function useDebounce(options: DebounceOptions): Plugin {
  const guardedOf = new WeakMap<GraphQLSchema, GraphQLSchema>();
  return {
    onSchemaChange({ schema, replaceSchema }) {
      // The hook also hears of what other plugins make of our result.
      if (schema.extensions.isDebounced) return;
      const guarded = guardedOf.get(schema) ?? debounceDirectiveTransformer(schema, options);
      guarded.extensions = { ...guarded.extensions, isDebounced: true };
      guardedOf.set(schema, guarded);
      replaceSchema(guarded);
    },
  };
}
