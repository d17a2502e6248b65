// One Apollo Server, which reports its own CPU time over IPC.
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { REPLAY, debounced, unguarded } from "./contenders.js";

const [name, redis] = process.argv.slice(2);
const use = name === "payment" ? REPLAY : `lock: ${name}`;
const schema = name === "none" ? unguarded() : debounced(use, { redis });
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
