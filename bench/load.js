import { RECEIPT, pay, payBare } from "./workload.js";

const ROUND_MS = 100;
let keyCount = 0;

/** What each caller sends, and what it must get. */
export const FRESH_KEYS = { contextOf: (user) => ({ user, idempotencyKey: `key-${keyCount++}` }) };
export const RETRIES = { contextOf: (user) => ({ user, idempotencyKey: "one key" }) };
export const BARE = { send: payBare, isRight: ({ data }) => data.bare?.id === RECEIPT.id };

const isPaid = ({ data }) => data.pay?.id === RECEIPT.id;

/** Each caller is a user of its own, who sends the next call when the last is answered. */
export async function callsPerSecond(schema, callers, load = {}) {
  const { contextOf = (user) => ({ user }), isRight = isPaid, send = pay, ms = ROUND_MS } = load;
  const start = performance.now();
  let calls = 0;
  const caller = async (_, index) => {
    const user = `user${index}`;
    while (performance.now() - start < ms) {
      const response = await send(schema, contextOf(user));
      if (!isRight(response)) throw new Error(`Wrong answer: ${JSON.stringify(response)}`);
      calls++;
    }
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return calls / ((performance.now() - start) / 1000);
}
