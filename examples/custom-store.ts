// A LockType of your own, backed by postgres-store.ts. PGlite is PostgreSQL inside this process.
// Run: npx tsx examples/custom-store.ts
import { PGlite } from "@electric-sql/pglite";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { graphql } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { CREATE_TABLE, postgresStore } from "./postgres-store.js";

const db = new PGlite();
await db.exec(CREATE_TABLE);

const typeDefs = `
  extend enum LockType { POSTGRES }
  type Query { ok: Boolean }
  type Mutation { submitOrder: String @debounce(prefix: "order", lock: POSTGRES, windowMs: 60000) }`;
const resolvers = { Mutation: { submitOrder: () => "ordered" } };

const schema = debounceDirectiveTransformer(
  makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  { stores: { POSTGRES: postgresStore(db) } },
);

for (let click = 1; click <= 2; click++) {
  const { data, errors } = await graphql({
    schema,
    source: "mutation { submitOrder }",
    contextValue: { user: "alice" },
  });
  console.log(errors?.[0]?.message ?? data?.submitOrder);
}
await db.close();
