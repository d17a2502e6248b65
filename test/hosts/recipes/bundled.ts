// The app that minified.test.js bundles, together with the library and ioredis.
import { makeExecutableSchema } from "@graphql-tools/schema";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { serve } from "./serve.js";

class Money {
  readonly #cents: number;

  constructor(cents: number) {
    this.#cents = cents;
  }

  get cents() {
    return this.#cents;
  }
}

class Receipt {
  readonly id = crypto.randomUUID();
  readonly paidAt = new Date("2030-07-01T12:00:00.123Z");
  readonly price = new Money(1250);

  get summary() {
    return `${this.price.cents} cents at ${this.paidAt.toISOString()}`;
  }
}

const typeDefs = `
  type Query { className: String }
  type Receipt { id: ID!, summary: String! }
  type Mutation { pay: Receipt @debounce(prefix: "pay", windowMs: 60000, replay: true) }`;
const resolvers = {
  Query: { className: () => Receipt.name },
  Mutation: { pay: () => new Receipt() },
};

await serve(
  debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    {
      classes: {
        Receipt,
        Money: { class: Money, encode: ({ cents }) => cents, decode: (cents) => new Money(cents) },
      },
      onEvent: (event) => event.type === "storeError" && console.log(`store: ${event.cause}`),
    },
  ),
);
