// Prints what the library says to a mistake that comes through a code-first builder.
import "reflect-metadata";
import { NestFactory } from "@nestjs/core";
import {
  Directive,
  GraphQLSchemaBuilderModule,
  GraphQLSchemaFactory,
  Query,
  Resolver,
} from "@nestjs/graphql";
import SchemaBuilder from "@pothos/core";
import DirectivesPlugin from "@pothos/plugin-directives";
import { debounceDirectiveTransformer } from "graphql-debounce-directive";

const builder = new SchemaBuilder({ plugins: [DirectivesPlugin] });
builder.queryType({
  fields: (t) => ({
    pothos: t.int({
      directives: [{ name: "debounce", args: { prefix: "p", replay: true } }],
      resolve: () => 1,
    }),
  }),
});

@Resolver()
class Mistaken {
  @Directive('@debounce(prefix: "p", replay: true)')
  @Query(() => Boolean)
  nest() {}
}
const app = await NestFactory.createApplicationContext(GraphQLSchemaBuilderModule, {
  logger: false,
});

for (const schema of [builder.toSchema(), await app.get(GraphQLSchemaFactory).create([Mistaken])]) {
  try {
    debounceDirectiveTransformer(schema);
  } catch (error) {
    console.log((error as Error).message);
  }
}
