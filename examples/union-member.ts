// Failures and duplicates as data: members of the result's union, not entries in `errors`.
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
  type Declined { why: String! }
  union OrderResult = Order | Declined | Duplicate
  type Query { ok: Boolean }
  type Mutation {
    submitOrder(card: ID): OrderResult! @debounce(prefix: "order", lock: LOCAL, windowMs: 2000)
  }`;
const submitOrder = (_source: unknown, { card }: { card?: string }) =>
  card ? { __typename: "Order", id: 1 } : { __typename: "Declined", why: "no card" };
const resolvers = { Mutation: { submitOrder } };

const schema = debounceDirectiveTransformer(
  makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  {
    // A declined order holds no window, so the corrected one runs at once.
    isFailure: (result) => result.__typename === "Declined",
    onDuplicate(error, { info }) {
      // One hook serves all guarded fields, so the others keep the error.
      if (info.fieldName !== "submitOrder") throw error;
      return { __typename: "Duplicate", reason: error.extensions.reason };
    },
  },
);

const source = `mutation ($card: ID) {
  submitOrder(card: $card) { ... on Order { id } ... on Declined { why } ... on Duplicate { reason } }
}`;
for (const card of [null, "visa", "visa"]) {
  const request = { schema, source, variableValues: { card }, contextValue: { user: "alice" } };
  console.log(JSON.stringify(await graphql(request)));
}
