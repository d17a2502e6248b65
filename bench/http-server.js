// One Apollo Server, which reports its own CPU time over IPC.
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { debounced, unguarded } from "./contenders.js";

const [lock, redis] = process.argv.slice(2);
const schema = lock === "none" ? unguarded() : debounced(`lock: ${lock}`, { redis });
const { url } = await startStandaloneServer(new ApolloServer({ schema }), {
  listen: { host: "127.0.0.1", port: 0 },
  context: async ({ req }) => ({ user: req.headers["x-user"] }),
});
process.on("message", () => process.send(process.cpuUsage()));
process.on("disconnect", () => process.exit());
process.send(url);
