// A duplicate as data: a member of the result's union, not an entry in `errors`.
// Run: npx tsx examples/union-member.ts
import { makeExecutableSchema } from "@graphql-tools/schema";
import { graphql } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";

const typeDefs = `
  type Order { id: ID! }
  type Duplicate { reason: String! }
  union OrderResult = Order | Duplicate
  type Query { ok: Boolean }
  type Mutation { submitOrder: OrderResult! @debounce(prefix: "order", lock: LOCAL, windowMs: 2000) }`;
const resolvers = { Mutation: { submitOrder: () => ({ __typename: "Order", id: 1 }) } };

const schema = debounceDirectiveTransformer(
  makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  {
    onDuplicate(error, { info }) {
      // One hook serves all guarded fields, so the others keep the error.
      if (info.fieldName !== "submitOrder") throw error;
      return { __typename: "Duplicate", reason: error.extensions.reason };
    },
  },
);

const source = "mutation { submitOrder { ... on Order { id } ... on Duplicate { reason } } }";
for (let click = 1; click <= 2; click++) {
  console.log(JSON.stringify(await graphql({ schema, source, contextValue: { user: "alice" } })));
}
