// One Apollo Server, which reports its own CPU time over IPC.
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { createClient } from "@redis/client";
import { Redis } from "ioredis";
import { REPLAY, debounced, powertools, semaphore, unguarded } from "./contenders.js";

const [name, redis] = process.argv.slice(2);
const SCHEMAS = {
  none: unguarded,
  control: unguarded,
  LOCAL: () => debounced("lock: LOCAL"),
  REDIS: () => debounced("lock: REDIS", { redis }),
  payment: () => debounced(REPLAY, { redis }),
  "redis-semaphore": () => semaphore(new Redis(redis)),
  Powertools: async () => powertools(await createClient({ url: redis }).connect()),
};
const schema = await SCHEMAS[name]();
const { url } = await startStandaloneServer(new ApolloServer({ schema }), {
  listen: { host: "127.0.0.1", port: 0 },
  context: async ({ req }) => ({
    user: req.headers["x-user"],
    idempotencyKey: req.headers["idempotency-key"],
  }),
});
process.on("message", () => process.send(process.cpuUsage()));
process.on("disconnect", () => process.exit());
process.send(url);
