import { once } from "node:events";
import { createServer } from "node:http";

/** The two routes of Stripe's API that create and retrieve a payment intent, on a loopback port. */
export async function startStripeMock() {
  const intents = [];

  function create(form) {
    const intent = {
      id: `pi_${intents.length + 1}`,
      object: "payment_intent",
      amount: Number(form.get("amount")),
      latest_charge: { object: "charge", paid: true },
    };
    intents.push(intent);
    return intent;
  }

  const server = createServer(async (request, response) => {
    const form = new URLSearchParams((await request.toArray()).join(""));
    const intent =
      request.method === "POST"
        ? create(form)
        : intents.find(({ id }) => request.url === `/v1/payment_intents/${id}`);
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(intent));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: server.address().port, intents, stop: () => once(server.close(), "close") };
}
