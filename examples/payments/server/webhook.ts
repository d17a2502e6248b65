// Stripe reports each payment here, also when the customer has left or the server crashed.
import type { RequestHandler } from "express";
import type Stripe from "stripe";
import type { Queries } from "./database.js";
import { bookPayment, orderIdOf } from "./orders.js";

export function webhook(stripe: Stripe, secret: string, db: Queries): RequestHandler {
  return async (request, response) => {
    let event: Stripe.Event;
    try {
      const signature = request.get("Stripe-Signature") ?? "";
      event = stripe.webhooks.constructEvent(request.body, signature, secret);
    } catch {
      return void response.status(400).send("The signature is not valid.");
    }
    // A success is final, so the order of events does not matter.
    if (event.type !== "payment_intent.succeeded") return void response.sendStatus(200);
    // The Stripe account may also take payments that are not this shop's.
    const intent = event.data.object;
    const orderId = await orderIdOf(db, intent);
    if (!orderId) return void response.sendStatus(200);
    // After a 500, Stripe sends the event again. Express also answers 500 if booking throws.
    response.sendStatus((await bookPayment(db, orderId, intent)) ? 200 : 500);
  };
}
