import { once } from "node:events";
import { LanguageCode, PaymentMethodHandler } from "@vendure/core";

/** Prints each attempt. Its metadata can have it declined, cover only a part, or wait for the test. */
export const card = new PaymentMethodHandler({
  code: "card",
  description: [{ languageCode: LanguageCode.en, value: "Card" }],
  args: {},
  async createPayment(_ctx, order, amount, _args, { decline, part, hold }) {
    console.log(`charging ${order.code}`);
    if (hold) await once(process.stdin, "data");
    return { amount: part ?? amount, state: decline ? "Declined" : "Settled" };
  },
  settlePayment: () => ({ success: true }),
});
