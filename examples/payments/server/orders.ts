// An order's row. Each write is one statement that is safe to repeat, so none needs commitOnce.
import { DebounceError } from "graphql-debounce-directive";
import type Stripe from "stripe";
import { keyOf, refusal, userOf, type Context, type Keyed } from "./context.js";
import type { Queries } from "./database.js";

export type Order = { id: string; cents: number; intent_id: string | null; paid_at: Date | null };

// What Stripe accepts for one payment in US dollars.
const MIN_CENTS = 50;
const MAX_CENTS = 99_999_999;

export async function createOrder(_: unknown, args: { cents: number } & Keyed, context: Context) {
  const user = userOf(context);
  if (args.cents < MIN_CENTS || args.cents > MAX_CENTS) {
    throw refusal("BAD_USER_INPUT", `An order is for ${MIN_CENTS} to ${MAX_CENTS} cents.`);
  }
  // The update changes nothing. It makes a repeated key return its first order, however old that is.
  const { rows } = await context.db.query<Pick<Order, "id" | "cents">>(
    `INSERT INTO orders (user_id, idempotency_key, cents) VALUES ($1, $2, $3)
     ON CONFLICT (user_id, idempotency_key) DO UPDATE SET cents = orders.cents
     RETURNING id, cents`,
    [user, keyOf(args, context), args.cents],
  );
  if (rows[0]!.cents !== args.cents) throw new DebounceError("IDEMPOTENCY_KEY_MISMATCH");
  return rows[0];
}

export async function findOrder(db: Queries, user: string, id: string): Promise<Order> {
  const { rows } = await db.query<Order>(
    "SELECT id, cents, intent_id, paid_at FROM orders WHERE id = $1 AND user_id = $2",
    [id, user],
  );
  if (!rows[0]) throw refusal("NOT_FOUND", "You have no such order.");
  return rows[0];
}

/** Gives the order this PaymentIntent, unless it has one. Answers with the one that it has now. */
export async function keepFirstIntent(db: Queries, orderId: string, intentId: string) {
  const { rows } = await db.query<{ intent_id: string }>(
    "UPDATE orders SET intent_id = coalesce(intent_id, $2) WHERE id = $1 RETURNING intent_id",
    [orderId, intentId],
  );
  return rows[0]!.intent_id;
}

/**
 * A PaymentIntent is the shop's if it has the shop's metadata key, or if an order holds it.
 * An `order_id` proves nothing, since many other systems use that key.
 */
export async function orderIdOf(db: Queries, intent: Stripe.PaymentIntent) {
  if (intent.metadata.wallet_order_id) return intent.metadata.wallet_order_id;
  const { rows } = await db.query<Pick<Order, "id">>("SELECT id FROM orders WHERE intent_id = $1", [
    intent.id,
  ]);
  return rows[0]?.id;
}

/**
 * For a PaymentIntent that has succeeded. Only the first call finds its order unpaid.
 * Answers false if the charge does not fit its order, which a person must then look into.
 */
export async function bookPayment(db: Queries, orderId: string, intent: Stripe.PaymentIntent) {
  const values = [orderId, intent.id, intent.amount_received];
  await db.query(
    `
     WITH paid AS (
       UPDATE orders SET paid_at = now(), intent_id = $2
       WHERE id = $1 AND (intent_id = $2 OR intent_id IS NULL) AND cents = $3 AND paid_at IS NULL
       RETURNING user_id, cents
     )
     INSERT INTO wallets (user_id, cents) SELECT user_id, cents FROM paid
     ON CONFLICT (user_id) DO UPDATE SET cents = wallets.cents + excluded.cents
    `,
    values,
  );
  const { rows } = await db.query(
    "SELECT FROM orders WHERE id = $1 AND intent_id = $2 AND cents = $3 AND paid_at IS NOT NULL",
    values,
  );
  if (rows.length > 0) return true;
  console.error(
    `Charged but not booked: ${intent.id} for ${intent.amount_received} cents does not fit order ${orderId}.`,
  );
  return false;
}
