import "reflect-metadata";
import type { IncomingMessage } from "node:http";
import { ApolloDriver } from "@nestjs/apollo";
import type { ApolloDriverConfig } from "@nestjs/apollo";
import { Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { Directive, GraphQLModule, Mutation, Query, Resolver } from "@nestjs/graphql";
import { debounceDirective, debounceDirectiveTransformer } from "graphql-debounce-directive";
import { authenticate, port, submitOrder } from "./shop.js";

@Resolver()
class StatusResolver {
  @Query(() => Boolean)
  ok() {
    return true;
  }
}

@Resolver()
class OrdersResolver {
  @Directive('@debounce(prefix: "order", windowMs: 60000)')
  @Mutation(() => String)
  submitOrder() {
    return submitOrder();
  }
}

const graphQLModule = GraphQLModule.forRoot<ApolloDriverConfig>({
  driver: ApolloDriver,
  autoSchemaFile: true,
  buildSchemaOptions: { directives: [debounceDirective] },
  transformSchema: (schema) => debounceDirectiveTransformer(schema),
  context: ({ req }: { req: IncomingMessage }) => ({
    user: authenticate(req.headers.authorization),
  }),
});

@Module({ imports: [graphQLModule], providers: [StatusResolver, OrdersResolver] })
class AppModule {}

await (await NestFactory.create(AppModule)).listen(port, "127.0.0.1");
