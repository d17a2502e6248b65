import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

export const port = Number(process.env.PORT);

export const announce = () => console.log("listening");

/** Holds a call open until the test writes to this process. */
export async function pause(label: string) {
  console.log(`paused ${label}`);
  await once(process.stdin, "data");
}

/** Stands in for authentication. */
export const authenticate = (authorization: string | null | undefined) => authorization;

export async function submitOrder() {
  console.log("made an order");
  await sleep(100);
  return "ordered";
}

export const typeDefs = `
  type Query { ok: Boolean }
  type Mutation { submitOrder: String! @debounce(prefix: "order", windowMs: 60000) }`;

export const resolvers = { Mutation: { submitOrder } };
