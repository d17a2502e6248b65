// node refunds.js NAME
// 25 admins refund one invoice, and each tries again until they are let in. Prints what they were told.
import { Redis } from "ioredis";
import { appOf, outcome, schemaOf } from "../support/app.js";
import { times } from "../support/wait.js";

const database = new Redis(process.env.REDIS_URL);
async function refund(_source, { id }) {
  if (await database.get(`refunded:${id}`)) return "refunded already";
  await database.set(`refunded:${id}`, "yes");
  return "refunded";
}
const sdl = 'type Mutation { refund(id: ID!): String @debounce(prefix: "invoice", lockOn: "id") }';
const { call } = appOf(schemaOf(sdl, { Mutation: { refund } }), { storeTimeoutMs: 20_000 });

async function refundAs(user) {
  const answer = outcome(await call("mutation { refund(id: 7) }", { user }));
  return answer === "IN_PROGRESS" ? refundAs(user) : answer;
}

// Neither process begins before the other is ready.
const [name, other] = process.argv[2] === "a" ? ["a", "b"] : ["b", "a"];
await database.rpush(`ready:${name}`, 1);
await database.blpop(`ready:${other}`, 0);
console.log(JSON.stringify(await Promise.all(times(25, (i) => refundAs(name + i)))));
database.disconnect();
