import { Agent, request } from "node:http";
import { sleep, times } from "../support/wait.js";
import { LEASE_MS } from "./checker.js";

const PATIENCE_MS = 700;
const MAX_TRIES = 8;

/** Clients that send each operation several times at once, to any server, and retry. */
export function createClients(ports) {
  const agent = new Agent({ keepAlive: true });
  const answers = {};
  const receipts = [];
  let operationCount = 0;

  function post(port, query, headers) {
    return new Promise((resolve) => {
      const options = { host: "127.0.0.1", port, method: "POST", agent, timeout: PATIENCE_MS };
      const sent = request(
        { ...options, headers: { "content-type": "application/json", ...headers } },
        (response) =>
          response.toArray().then(
            (chunks) => resolve(JSON.parse(Buffer.concat(chunks))),
            () => resolve({}),
          ),
      );
      sent.on("timeout", () => sent.destroy()).on("error", () => resolve({}));
      sent.end(JSON.stringify({ query }));
    });
  }

  async function sendUntilDone({ field, ms, user, idempotencyKey }, random) {
    const headers = {
      "x-user": user,
      ...(idempotencyKey && { "idempotency-key": idempotencyKey }),
    };
    for (let tries = 1; tries <= MAX_TRIES; tries++) {
      const { data, errors } = await post(
        ports[random(ports.length)],
        `mutation { id: ${field}(ms: ${ms}) }`,
        headers,
      );
      const error = errors?.[0];
      const code =
        error?.message === "declined"
          ? "declined"
          : (error?.extensions.reason ?? error?.extensions.code);
      const answer = data?.id ? "result" : (code ?? "no answer");
      answers[answer] = (answers[answer] ?? 0) + 1;
      if (data?.id) receipts.push({ key: [field, user, idempotencyKey].join(), id: data.id });
      // Now and then a client acts as if it had missed a good answer.
      const isDone = data?.id ? random(5) > 0 : answer === "IN_PROGRESS" && !idempotencyKey;
      if (isDone) return;
      await sleep(random(20 * tries ** 2));
    }
  }

  return {
    answers,
    receipts,
    requestCount: () => Object.values(answers).reduce((sum, count) => sum + count, 0),
    post,
    close: () => agent.destroy(),
    async work(random, shouldStop) {
      while (!shouldStop()) {
        const isPayment = random(2) === 0;
        const operation = {
          field: isPayment ? "pay" : "order",
          // A few runs are longer than a lease, so that only renewal protects them.
          ms: random(100) === 0 ? 1.5 * LEASE_MS : random(20),
          user: `user${random(100)}`,
          idempotencyKey: isPayment ? `key${++operationCount}` : undefined,
        };
        await Promise.all(times(1 + random(3), () => sendUntilDone(operation, random)));
      }
    },
  };
}
