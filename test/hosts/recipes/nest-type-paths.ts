import "reflect-metadata";
import { createRequire } from "node:module";
import { ApolloDriver } from "@nestjs/apollo";
import type { ApolloDriverConfig } from "@nestjs/apollo";
import { Module } from "@nestjs/common";
import { APP_INTERCEPTOR, NestFactory } from "@nestjs/core";
import { GraphQLModule, Mutation, Resolver } from "@nestjs/graphql";
import { debounceDirectiveTransformer } from "graphql-debounce-directive";
import type { DebounceOptions } from "graphql-debounce-directive";
import { DebounceInterceptor } from "./nest-interceptor.js";
import { announce, authenticate, port, submitOrder } from "./shop.js";

const require = createRequire(import.meta.url);
process.chdir("test/hosts/recipes/schema-first");

@Resolver()
class OrdersResolver {
  @Mutation()
  submitOrder() {
    return submitOrder();
  }
}

const debounceSdl = require.resolve("graphql-debounce-directive/schema/debounce.graphql");
const options: DebounceOptions = {
  manual: true,
  getUser: ({ req }) => authenticate(req.headers.authorization),
};

@Module({
  imports: [
    GraphQLModule.forRoot<ApolloDriverConfig>({
      driver: ApolloDriver,
      typePaths: [debounceSdl, "./src/**/*.graphql"],
      transformSchema: (schema) => debounceDirectiveTransformer(schema, options),
    }),
  ],
  providers: [OrdersResolver, { provide: APP_INTERCEPTOR, useClass: DebounceInterceptor }],
})
class AppModule {}

const app = await NestFactory.create(AppModule);
await app.listen(port, "127.0.0.1");
announce();
