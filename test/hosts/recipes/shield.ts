import type { GraphQLSchema } from "graphql";
import { debounceDirectiveTransformer } from "graphql-debounce-directive";
import { applyMiddleware } from "graphql-middleware";
import { shield, type IRules } from "graphql-shield";

export function shielded(unguarded: GraphQLSchema, rules: IRules) {
  const permissions = shield(rules, { allowExternalErrors: true });
  return applyMiddleware(debounceDirectiveTransformer(unguarded), permissions);
}
