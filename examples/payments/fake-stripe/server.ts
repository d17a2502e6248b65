// A stand-in for the four routes of Stripe's API that the shop calls, on loopback.
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { createIntents, failure, invalid, newId, type Answer } from "./intents.js";
import { createWebhooks } from "./webhooks.js";

export const SECRET_KEY = "sk_test_fake";

type Run = () => Promise<Answer>;
interface Options {
  port?: number;
  /** Stands around the work of each request, so that a test can delay it or make it fail. */
  around?: (step: "create" | "confirm" | "cancel" | "retrieve", run: Run) => Promise<Answer>;
}

const metadataIn = (form: URLSearchParams) =>
  Object.fromEntries(
    [...form]
      .filter(([name]) => name.startsWith("metadata["))
      .map(([name, value]) => [name.slice("metadata[".length, -1), value]),
  );

export async function startFakeStripe({ port = 0, around = (_, run) => run() }: Options = {}) {
  const webhooks = createWebhooks();
  const intents = createIntents(webhooks.announce);
  const saved = new Map<string, { request: string; answer?: Answer }>();
  const inUse = new Set<string>();

  /** A key gets its first answer again, whatever has happened since, and even if that was a 500. */
  async function oncePerKey(key: string | undefined, request: string, run: Run): Promise<Answer> {
    if (!key) return run();
    if (key.length > 255) return invalid("parameter_invalid", "The key is too long.");
    const first = saved.get(key);
    if (first && first.request !== request) {
      return failure(400, "idempotency_error", "", "The key was used with other parameters.");
    }
    if (first) return first.answer ?? invalid("idempotency_key_in_use", "The key is in use.", 409);

    saved.set(key, { request });
    const answer = structuredClone(await run());
    if (answer.status === 429) saved.delete(key);
    else saved.set(key, { request, answer });
    return answer;
  }

  async function oneAtATime(id: string, run: Run): Promise<Answer> {
    if (inUse.has(id)) return invalid("lock_timeout", "The object is in use.", 429);
    inUse.add(id);
    return run().finally(() => inUse.delete(id));
  }

  async function route(request: IncomingMessage): Promise<Answer> {
    const body = await text(request);
    if (request.headers.authorization !== `Bearer ${SECRET_KEY}`) {
      return invalid("", "The API key is not valid.", 401);
    }
    const form = new URLSearchParams(body);
    const line = `${request.method} ${request.url}`;
    const key = request.headersDistinct["idempotency-key"]?.[0];
    const intent = intents.all.get(line.split("/")[3] ?? "");

    if (line === "POST /v1/payment_intents") {
      const create = () => intents.create(Number(form.get("amount")), metadataIn(form));
      return oncePerKey(key, line + body, () => around("create", create));
    }
    if (intent && line === `POST /v1/payment_intents/${intent.id}/confirm`) {
      const confirm = () => intents.confirm(intent, form.get("payment_method") ?? "");
      return oncePerKey(key, line + body, () =>
        oneAtATime(intent.id, () => around("confirm", confirm)),
      );
    }
    if (intent && line === `POST /v1/payment_intents/${intent.id}/cancel`) {
      const cancel = () => around("cancel", () => intents.cancel(intent));
      return oncePerKey(key, line + body, () => oneAtATime(intent.id, cancel));
    }
    if (intent && line === `GET /v1/payment_intents/${intent.id}`) {
      return around("retrieve", async () => ({ status: 200, body: { ...intent } }));
    }
    return invalid("resource_missing", "There is no such object or route.", 404);
  }

  const server = createServer((request, response) =>
    route(request).then(
      ({ status, body }) =>
        response
          .writeHead(status, { "Content-Type": "application/json", "Request-Id": newId("req") })
          .end(JSON.stringify(body)),
      () => response.destroy(),
    ),
  );
  await once(server.listen(port, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    intents,
    webhooks,
    /** As Stripe may do after 24 hours. */
    forgetKeys: () => saved.clear(),
    async stop() {
      webhooks.sendTo(undefined);
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
