import { Agent, request } from "node:http";
import { sleep, times } from "../support/wait.js";
import { LEASE_MS } from "./settings.js";

const PATIENCE_MS = 700;
const MAX_TRIES = 8;

/** Clients that send each operation several times at once, to any server, and retry. */
export function createClients(ports) {
  const pool = { agent: new Agent({ keepAlive: true }), timeout: PATIENCE_MS };
  const agents = [pool.agent];
  const answers = {};
  const receipts = [];
  let paymentCount = 0;

  function post(server, query, headers, { agent, timeout } = pool) {
    return new Promise((resolve) => {
      const options = { host: "127.0.0.1", port: ports[server], method: "POST", agent, timeout };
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

  /** Sends an operation once, and notes the answer. */
  async function send(server, { field, ms, user, idempotencyKey }, line) {
    const headers = {
      "x-user": user,
      ...(idempotencyKey && { "idempotency-key": idempotencyKey }),
    };
    const query = `mutation { id: ${field}(ms: ${ms}) }`;
    const { data, errors } = await post(server, query, headers, line);
    const [id, error] = [data?.id, errors?.[0]];
    const { reason, code } = error?.extensions ?? {};
    const failure = code === "INTERNAL_SERVER_ERROR" ? error.message : (reason ?? code);
    const answer = id ? "result" : (failure ?? "no answer");
    answers[answer] = (answers[answer] ?? 0) + 1;
    if (id) receipts.push({ key: [field, user, idempotencyKey].join(), id });
    return { id, answer };
  }

  async function sendUntilDone(operation, random, turn) {
    for (let tries = 1; tries <= MAX_TRIES; tries++) {
      const { id, answer } = await send(random(ports.length), operation);
      // Now and then a client acts as if it had missed a good answer.
      const isDone = id ? random(5) > 0 : answer === "IN_PROGRESS" && !operation.idempotencyKey;
      if (isDone) return;
      await sleep(random(20 * tries ** 2));
      await turn();
    }
  }

  /** A `send` with one connection of its own to each server, which it keeps for as long as it can. */
  function newProbe(timeout) {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    agents.push(agent);
    return (server, operation) => send(server, operation, { agent, timeout });
  }

  const newPayment = (ms, user = "user") => ({
    field: "pay",
    ms,
    user,
    idempotencyKey: `key${++paymentCount}`,
  });

  return {
    answers,
    receipts,
    newPayment,
    newProbe,
    send,
    requestCount: () => Object.values(answers).reduce((sum, count) => sum + count, 0),
    isIdle: async (server) => (await post(server, "{ isIdle }")).data?.isIdle,
    close: () => agents.forEach((agent) => agent.destroy()),
    async work(random, { onlyPays, isAdmitted, shouldStop }) {
      const turn = async () => {
        while (!isAdmitted() && !shouldStop()) await sleep(200);
      };
      while (!shouldStop()) {
        await turn();
        // A few runs are longer than a lease, so that only renewal protects them.
        const ms = random(100) === 0 ? 1.5 * LEASE_MS : random(20);
        const user = `user${random(100)}`;
        const isPayment = onlyPays || random(2) === 0;
        const operation = isPayment ? newPayment(ms, user) : { field: "order", ms, user };
        await Promise.all(times(1 + random(3), () => sendUntilDone(operation, random, turn)));
      }
    },
  };
}
