// How the shop calls Stripe, and what each of its errors means.
import { createHash } from "node:crypto";
import { DebounceError } from "graphql-debounce-directive";
import Stripe from "stripe";
import { refusal } from "./context.js";
import type { Order } from "./orders.js";

export function connectToStripe(url: string, secretKey: string, timeoutMs = 8000) {
  const { hostname, port, protocol } = new URL(url);
  const isPlain = protocol === "http:";
  return new Stripe(secretKey, {
    host: hostname,
    port: port || (isPlain ? 80 : 443),
    protocol: isPlain ? "http" : "https",
    // By default the SDK waits 80 s and tries three times. Our client would have given up by then.
    timeout: timeoutMs,
    maxNetworkRetries: 0,
    telemetry: false,
  });
}

/**
 * This moves no money, so a spare PaymentIntent does no harm. It has no idempotency key of ours:
 * Stripe would save a 500 under that key, and the order could not be paid for a day.
 */
export async function createIntent(stripe: Stripe, order: Order) {
  try {
    return await stripe.paymentIntents.create({
      amount: order.cents,
      currency: "usd",
      automatic_payment_methods: { enabled: true, allow_redirects: "never" },
      // The shop reads only its own key. Servers that go by `order_id` may still run during a deploy.
      metadata: { wallet_order_id: order.id, order_id: order.id },
    });
  } catch (error) {
    if (!isRefused(error)) throw error;
    console.error(`Stripe refused order ${order.id}: ${error.message}`);
    // Stripe applies its minimum after converting to your account's currency.
    const message =
      error.code === "amount_too_small"
        ? "This amount is too small to pay. Please cancel the order, and choose a larger one."
        : "We cannot take a payment for this order. Please cancel it.";
    throw refusal("ORDER_NOT_PAYABLE", message);
  }
}

/** Tries the card, once per key. If that try has failed, answers with a reason for the customer. */
export async function tryCard(stripe: Stripe, intentId: string, card: string, key: string) {
  // Stripe has one set of keys for all your users, and limits their length.
  const idempotencyKey = createHash("sha256").update(`${intentId}:${key}`).digest("hex");
  try {
    const params = { payment_method: card, use_stripe_sdk: true };
    await stripe.paymentIntents.confirm(intentId, params, { idempotencyKey });
    return undefined;
  } catch (error) {
    return reasonFor(error);
  }
}

export async function cancelIntent(stripe: Stripe, intentId: string) {
  try {
    await stripe.paymentIntents.cancel(intentId);
  } catch (error) {
    // It is paid, processing or canceled already. The caller asks Stripe which.
    if (codeOf(error) !== "payment_intent_unexpected_state") throw error;
  }
}

/** Another request is at work on this PaymentIntent or this key, as when two tabs pay at once. */
export const isBusy = (error: unknown) =>
  codeOf(error) === "lock_timeout" || codeOf(error) === "idempotency_key_in_use";

const codeOf = (error: unknown) =>
  error instanceof Stripe.errors.StripeError ? error.code : undefined;

/** Stripe has turned the request down, and would do so again. */
const isRefused = (error: unknown) =>
  error instanceof Stripe.errors.StripeInvalidRequestError ||
  error instanceof Stripe.errors.StripeCardError;

function reasonFor(error: unknown): string {
  const { errors } = Stripe;
  // The SDK calls every 402 a card error, and puts the request's id in front of `error.message`.
  if (error instanceof errors.StripeCardError && error.rawType === "card_error") {
    return (error.raw as { message?: string }).message ?? "Your card was declined.";
  }
  if (error instanceof errors.StripeIdempotencyError) {
    throw new DebounceError("IDEMPOTENCY_KEY_MISMATCH");
  }
  // Stripe would answer this key with the same error again, so a retry cannot help.
  const isServerError = error instanceof errors.StripeAPIError && (error.statusCode ?? 0) >= 500;
  if (isServerError || isRefused(error)) {
    console.error(`Stripe answered ${error.statusCode}: ${error.message}`);
    return "We could not confirm the payment. Please try again, or use another card.";
  }
  // After a time-out, a 409 or a 429, the try may still be running or may never have begun.
  throw error;
}
