// An order has one PaymentIntent, and Stripe lets a PaymentIntent succeed only once. That is why no
// number of tabs, keys or late retries can pay an order twice.
import type Stripe from "stripe";
import { keyOf, refusal, userOf, type Context, type Keyed } from "./context.js";
import { bookPayment, findOrder, keepFirstIntent, type Order } from "./orders.js";
import { cancelIntent, createIntent, tryCard } from "./stripe.js";

interface PayResult {
  status: "PAID" | "NEEDS_CARD" | "NEEDS_ACTION" | "PROCESSING" | "CANCELED";
  reason?: string;
  clientSecret?: string | null;
}
type PayArgs = { orderId: string; card: string } & Keyed;

export async function pay(_: unknown, args: PayArgs, context: Context): Promise<PayResult> {
  const order = await findOrder(context.db, userOf(context), args.orderId);
  if (order.paid_at) return { status: "PAID" };
  const intentId = await intentOf(context, order);

  const before = await settle(context, order, intentId);
  if (!takesCard(before)) return before;

  const reason = await tryCard(context.stripe, intentId, args.card, keyOf(args, context));
  // Stripe gives a repeated key its first answer, which may be out of date. So ask again.
  const after = await settle(context, order, intentId);
  // If this card failed, an open 3-D Secure challenge may be an earlier card's. Do not offer it.
  return reason && takesCard(after) ? { status: "NEEDS_CARD", reason } : after;
}

/** Tells how an order's payment stands. It never tries a card. */
export async function payment(_: unknown, args: { orderId: string }, context: Context) {
  const order = await findOrder(context.db, userOf(context), args.orderId);
  if (order.paid_at) return { status: "PAID" };
  return order.intent_id ? settle(context, order, order.intent_id) : { status: "NEEDS_CARD" };
}

/**
 * If the order has no PaymentIntent, its row decides between this and a payment in another tab.
 * Otherwise Stripe does: a PaymentIntent ends only one way.
 */
export async function cancelOrder(_: unknown, args: { orderId: string }, context: Context) {
  const order = await findOrder(context.db, userOf(context), args.orderId);
  if (order.paid_at) return { status: "PAID" };
  const intentId = await keepFirstIntent(context.db, order.id, canceledMark(order));
  if (intentId !== canceledMark(order)) await cancelIntent(context.stripe, intentId);
  return settle(context, order, intentId);
}

/** Takes the place of a PaymentIntent's id in the row, so that the order can never get one. */
const canceledMark = (order: Order) => `canceled:${order.id}`;

/** The row gets its PaymentIntent before any money moves, so all tabs use the same one. */
async function intentOf({ db, stripe }: Context, order: Order) {
  return order.intent_id ?? keepFirstIntent(db, order.id, (await createIntent(stripe, order)).id);
}

/** A customer may give up on 3-D Secure and choose another card. */
const takesCard = ({ status }: PayResult) => status === "NEEDS_CARD" || status === "NEEDS_ACTION";

/** Asks Stripe for the present state, and books the payment if it has succeeded. */
async function settle({ db, stripe }: Context, order: Order, intentId: string): Promise<PayResult> {
  if (intentId === canceledMark(order)) return { status: "CANCELED" };
  const intent = await stripe.paymentIntents.retrieve(intentId);
  const result = resultOf(intent);
  if (takesCard(result) && intent.amount !== order.cents) {
    throw refusal("ORDER_CHANGED", "This order's amount has changed. Please order again.");
  }
  if (result.status === "PAID" && !(await bookPayment(db, order.id, intent))) {
    return { status: "PROCESSING" };
  }
  return result;
}

function resultOf(intent: Stripe.PaymentIntent): PayResult {
  switch (intent.status) {
    case "succeeded":
      return { status: "PAID" };
    case "requires_payment_method":
    case "requires_confirmation": {
      // Stripe words only the messages of card errors for customers.
      const error = intent.last_payment_error;
      return {
        status: "NEEDS_CARD",
        reason: error?.type === "card_error" ? error.message : undefined,
      };
    }
    case "requires_action":
      return { status: "NEEDS_ACTION", clientSecret: intent.client_secret };
    case "canceled":
      return { status: "CANCELED" };
    default:
      return { status: "PROCESSING" };
  }
}
