// A stand-in for a payment provider, on loopback. Like Stripe, it saves the first answer to each
// idempotency key, a decline included, and gives that answer to every later request with the key.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { isDeepStrictEqual } from "node:util";

type Order = { cents: number; card: string; metadata?: object };
type Status = "succeeded" | "processing" | "declined";
type Answer = { status: number; body: object };

const refusal = (status: number, type: string, message: string): Answer => ({
  status,
  body: { error: { type, message } },
});

/** `askBank` answers what becomes of a charge. */
export async function startFakeProvider(askBank: (order: Order) => Status | Promise<Status>) {
  const charges: (Order & { id: string })[] = [];
  const byKey = new Map<string, { order: Order; answer?: Answer }>();

  async function charge(order: Order): Promise<Answer> {
    const status = await askBank(order);
    if (status === "declined") return refusal(402, "card_error", "The card was declined.");
    const made = { id: `ch_${charges.length + 1}`, status, ...order };
    charges.push(made);
    return { status: 200, body: made };
  }

  async function chargeOnce(key: string | undefined, order: Order): Promise<Answer> {
    if (!(order.cents > 0)) return refusal(400, "invalid_request_error", "Nothing to charge.");
    if (!key) return charge(order);
    const first = byKey.get(key);
    if (!first) {
      byKey.set(key, { order });
      const answer = await charge(order);
      byKey.set(key, { order, answer });
      return answer;
    }
    if (!isDeepStrictEqual(first.order, order)) {
      return refusal(400, "idempotency_error", "The key was used with other parameters.");
    }
    return first.answer ?? refusal(409, "idempotency_error", "The key is in use.");
  }

  const server = createServer(async (request, response) => {
    const order = (await json(request).catch(() => ({}))) as Order;
    const { status, body } = await chargeOnce(
      request.headersDistinct["idempotency-key"]?.[0],
      order,
    );
    response.writeHead(status, { "Content-Type": "application/json" }).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    charges,
    async stop() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
