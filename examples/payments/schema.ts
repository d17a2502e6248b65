// A mutation that charges a card and credits the user's wallet, once.
import type { PGlite, Transaction } from "@electric-sql/pglite";
import { makeExecutableSchema } from "@graphql-tools/schema";
import type { GraphQLResolveInfo } from "graphql";
import {
  commitOnce,
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
  type DebounceOptions,
} from "graphql-debounce-directive";
import type { Charge, Provider } from "./provider.js";

const typeDefs = /* GraphQL */ `
  type Mutation {
    pay(cents: Int!, card: ID!, idempotencyKey: String): PayResult
      @debounce(prefix: "pay", replay: true, windowMs: 86400000)
  }
  union PayResult = Receipt | Declined

  type Receipt {
    id: ID!
    cents: Int!
  }
  type Declined {
    reason: String!
  }
  type Query {
    ok: Boolean
  }
`;

export interface Context {
  user: string | undefined;
  idempotencyKey: string | undefined;
  db: PGlite;
  provider: Provider;
}
type PayArgs = { cents: number; card: string; idempotencyKey?: string | null };

// The guard refuses an empty key, so this makes the key required.
const keyOf = (args: Partial<PayArgs>, context: Context) =>
  args.idempotencyKey ?? context.idempotencyKey ?? "";

async function pay(_source: unknown, args: PayArgs, context: Context, info: GraphQLResolveInfo) {
  const { db, provider } = context;
  const user = context.user!; // anonymous: "reject" lets no call in without one.

  // Outside the transaction: no rollback undoes a charge, and no connection waits for the provider.
  const charge = await provider.charge(user, keyOf(args, context), args);
  if ("declined" in charge) return { __typename: "Declined", reason: charge.declined };

  return db.transaction((tx) =>
    commitOnce(
      info,
      (sql, values) => tx.query(sql, values),
      () => creditWallet(tx, user, charge),
    ),
  );
}

async function creditWallet(tx: Transaction, user: string, { id, cents }: Charge) {
  const { rows } = await tx.query<{ id: number }>(
    "INSERT INTO payments (user_id, cents, charge_id) VALUES ($1, $2, $3) RETURNING id",
    [user, cents, id],
  );
  await tx.query(
    `INSERT INTO wallets (user_id, cents) VALUES ($1, $2)
     ON CONFLICT (user_id) DO UPDATE SET cents = wallets.cents + excluded.cents`,
    [user, cents],
  );
  // isFailure is asked about this value too, so it has the shape of the resolver's result.
  return { __typename: "Receipt", id: rows[0]!.id, cents };
}

export function createSchema(options: DebounceOptions<Context>) {
  const unguarded = makeExecutableSchema({
    typeDefs: [debounceDirectiveTypeDefs, typeDefs],
    resolvers: { Mutation: { pay } },
  });
  return debounceDirectiveTransformer<Context>(unguarded, {
    ...options,
    anonymous: "reject",
    getIdempotencyKey: ({ args, context }) => keyOf(args, context),
    isFailure: (result) => result.__typename === "Declined",
  });
}
