import { setTimeout as sleep } from "node:timers/promises";

export const port = Number(process.env.PORT);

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
