// The names that a snippet in the docs may use without declaring them.
import type * as apollo from "@apollo/server";
import type * as standalone from "@apollo/server/standalone";
import type * as tools from "@graphql-tools/schema";
import type * as graphql from "graphql";
import type * as library from "graphql-debounce-directive";

declare global {
  const debounceDirectiveTransformer: typeof library.debounceDirectiveTransformer;
  const debounceDirectiveTypeDefs: typeof library.debounceDirectiveTypeDefs;
  const getDebounceSignal: typeof library.getDebounceSignal;
  const makeExecutableSchema: typeof tools.makeExecutableSchema;
  type GraphQLFieldResolver<Source, TContext> = graphql.GraphQLFieldResolver<Source, TContext>;

  const runDebounced: typeof library.runDebounced;
  const ApolloServer: typeof apollo.ApolloServer;
  const startStandaloneServer: typeof standalone.startStandaloneServer;

  const schema: graphql.GraphQLSchema;
  class Order {}
  class Decimal {
    constructor(text: string);
  }
  function authenticate(request: object): Promise<{ id: string }>;
  const typeDefs: string;
  const resolvers: tools.IExecutableSchemaDefinition["resolvers"];
  const unguarded: graphql.GraphQLSchema;
  function authDirectiveTransformer(schema: graphql.GraphQLSchema): graphql.GraphQLSchema;
  interface Context {
    authorize(): Promise<void>;
    receipts: { findById(id: string): Promise<object> };
    quote(cents: number): Promise<object>;
    charge(quote: object): Promise<object>;
  }
}
