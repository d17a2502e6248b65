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
    receipt(idempotencyKey: String!): Receipt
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
  context.idempotencyKey ?? args.idempotencyKey ?? "";

async function pay(_source: unknown, args: PayArgs, context: Context, info: GraphQLResolveInfo) {
  const { db, provider } = context;
  const user = context.user!; // anonymous: "reject" lets no call in without one.
  const key = keyOf(args, context);

  // Outside the transaction: no rollback undoes a charge, and no connection waits for the provider.
  const charge = await provider.charge(user, key, args);
  if ("declined" in charge) return { __typename: "Declined", reason: charge.declined };

  return db.transaction((tx) =>
    commitOnce(
      info,
      (sql, values) => tx.query(sql, values),
      () => creditWallet(tx, user, key, charge),
    ),
  );
}

async function creditWallet(tx: Transaction, user: string, key: string, { id, cents }: Charge) {
  const { rows } = await tx.query<{ id: number }>(
    `INSERT INTO payments (user_id, cents, idempotency_key, charge_id) VALUES ($1, $2, $3, $4)
     RETURNING id`,
    [user, cents, key, id],
  );
  await tx.query(
    `INSERT INTO wallets (user_id, cents) VALUES ($1, $2)
     ON CONFLICT (user_id) DO UPDATE SET cents = wallets.cents + excluded.cents`,
    [user, cents],
  );
  // isFailure is asked about this value too, so it has the shape of the resolver's result.
  return { __typename: "Receipt", id: rows[0]!.id, cents };
}

/** For a client that may not send its key again: after COMPLETED, or after the window. */
async function receipt(_source: unknown, args: { idempotencyKey: string }, { db, user }: Context) {
  const { rows } = await db.query(
    "SELECT id, cents FROM payments WHERE user_id = $1 AND idempotency_key = $2",
    [user, args.idempotencyKey],
  );
  return rows[0];
}

export function createSchema(options: DebounceOptions<Context>) {
  const unguarded = makeExecutableSchema({
    typeDefs: [debounceDirectiveTypeDefs, typeDefs],
    resolvers: { Query: { receipt }, Mutation: { pay } },
  });
  return debounceDirectiveTransformer<Context>(unguarded, {
    ...options,
    anonymous: "reject",
    getIdempotencyKey: ({ args, context }) => keyOf(args, context),
    isFailure: (result) => result.__typename === "Declined",
  });
}
