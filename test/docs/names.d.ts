// The names that a snippet in the docs may use without declaring them.
import type * as tools from "@graphql-tools/schema";
import type * as graphql from "graphql";
import type * as library from "graphql-debounce-directive";

declare global {
  const debounceDirectiveTransformer: typeof library.debounceDirectiveTransformer;
  const debounceDirectiveTypeDefs: typeof library.debounceDirectiveTypeDefs;
  const getDebounceSignal: typeof library.getDebounceSignal;
  const makeExecutableSchema: typeof tools.makeExecutableSchema;
  type GraphQLFieldResolver<Source, TContext> = graphql.GraphQLFieldResolver<Source, TContext>;

  const typeDefs: string;
  const resolvers: tools.IExecutableSchemaDefinition["resolvers"];
  const unguarded: graphql.GraphQLSchema;
  function authDirectiveTransformer(schema: graphql.GraphQLSchema): graphql.GraphQLSchema;
  interface Context {
    receipts: { findById(id: string): Promise<object> };
    quote(cents: number): Promise<object>;
    charge(quote: object): Promise<object>;
  }
}
