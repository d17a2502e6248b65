import { createRequire } from "node:module";
import { GraphQLFileLoader } from "@graphql-tools/graphql-file-loader";
import { loadSchemaSync } from "@graphql-tools/load";
import { addResolversToSchema } from "@graphql-tools/schema";
import { debounceDirectiveTransformer } from "graphql-debounce-directive";
import { serve } from "./serve.js";
import { resolvers } from "./shop.js";

const require = createRequire(import.meta.url);
process.chdir("test/hosts/recipes/schema-first");

const debounceSdl = require.resolve("graphql-debounce-directive/schema/debounce.graphql");
const schema = loadSchemaSync([debounceSdl, "./src/**/*.graphql"], {
  loaders: [new GraphQLFileLoader()],
});

await serve(debounceDirectiveTransformer(addResolversToSchema({ schema, resolvers })));
