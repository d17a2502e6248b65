// The fake's PaymentIntents, and the states that they go through.
import { randomBytes } from "node:crypto";

export type Answer = { status: number; body: object };
export interface Intent {
  id: string;
  object: "payment_intent";
  amount: number;
  amount_received: number;
  metadata: Record<string, string>;
  status: string;
  client_secret: string;
  last_payment_error: object | null;
}

export const newId = (prefix: string) => `${prefix}_${randomBytes(12).toString("hex")}`;
export const failure = (status: number, type: string, code: string, message: string): Answer => ({
  status,
  body: { error: { type, code, message } },
});
export const invalid = (code: string, message: string, status = 400) =>
  failure(status, "invalid_request_error", code, message);

const DECLINE = { type: "card_error", code: "card_declined", message: "Your card was declined." };
const STATUS_BY_CARD = new Map([
  ["pm_card_visa", "succeeded"],
  ["pm_card_mastercard", "succeeded"],
  ["pm_card_chargeDeclined", "requires_payment_method"],
  ["pm_card_threeDSecure2Required", "requires_action"],
  ["pm_card_processing", "processing"], // Stripe has no test card of this name.
]);

const isOpen = ({ status }: Intent) =>
  status === "requires_payment_method" || status === "requires_action";
const wrongState = ({ status }: Intent) =>
  invalid("payment_intent_unexpected_state", `The status is ${status}.`);

export function createIntents(announce: (type: string, intent: Intent) => Promise<void>) {
  const all = new Map<string, Intent>();
  /** Each card that a bank was asked about, and each time that money moved. */
  const tries: string[] = [];
  const charges: { intent: string; cents: number }[] = [];

  async function moveTo(status: string, intent: Intent) {
    const hasFailed = status === "requires_payment_method";
    Object.assign(intent, { status, last_payment_error: hasFailed ? DECLINE : null });
    if (status === "succeeded") {
      intent.amount_received = intent.amount;
      charges.push({ intent: intent.id, cents: intent.amount });
    }
    await announce(`payment_intent.${hasFailed ? "payment_failed" : status}`, intent);
  }

  async function create(amount: number, metadata: Intent["metadata"]): Promise<Answer> {
    if (!(amount >= 50)) return invalid("amount_too_small", "The amount is too small.");
    if (amount > 99_999_999) return invalid("amount_too_large", "The amount is too large.");
    const id = newId("pi");
    const intent: Intent = {
      id,
      object: "payment_intent",
      amount,
      amount_received: 0,
      metadata,
      status: "requires_payment_method",
      client_secret: newId(`${id}_secret`),
      last_payment_error: null,
    };
    all.set(id, intent);
    await announce("payment_intent.created", intent);
    return { status: 200, body: intent };
  }

  async function confirm(intent: Intent, card: string): Promise<Answer> {
    if (!isOpen(intent)) return wrongState(intent);
    const status = STATUS_BY_CARD.get(card);
    if (!status) return invalid("resource_missing", `There is no PaymentMethod ${card}.`);
    tries.push(card);
    await moveTo(status, intent);
    return status === "requires_payment_method"
      ? { status: 402, body: { error: { ...DECLINE, payment_intent: intent } } }
      : { status: 200, body: intent };
  }

  async function cancel(intent: Intent): Promise<Answer> {
    if (!isOpen(intent)) return wrongState(intent);
    await moveTo("canceled", intent);
    return { status: 200, body: intent };
  }

  /** Ends 3-D Secure or processing, as the customer or the bank would. */
  async function finish(outcome: "succeeded" | "requires_payment_method" | "canceled") {
    for (const intent of all.values()) {
      const isPending = intent.status === "requires_action" || intent.status === "processing";
      if (isPending) await moveTo(outcome, intent);
    }
  }

  return { all, tries, charges, create, confirm, cancel, finish };
}
