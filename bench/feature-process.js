// One contender of one feature. It serves HTTP, and calls itself through `execute` when it is asked to.
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { FEATURES, contendersOf } from "./features.js";
import { BARE, callsPerSecond } from "./load.js";
import { RECEIPT, pay, variablesOf } from "./workload.js";

const [name, contender, url] = process.argv.slice(2);
const { callerOf = (user) => ({ user }), mayBeRefused } = FEATURES[name];
const schema = await contendersOf(FEATURES[name])[contender](url);

function execute({ callers, size, ms }) {
  if (size === "bare") return callsPerSecond(schema, callers, { ...BARE, ms });
  const variables = {};
  return callsPerSecond(schema, callers, {
    ms,
    contextOf: (user) => user,
    send: (_schema, user) =>
      pay(schema, callerOf(user, size), (variables[user] ??= variablesOf(user, size))),
    isRight: ({ data, errors }) =>
      data.pay?.id === RECEIPT.id || (mayBeRefused && errors[0].extensions.status === 400),
  });
}

const server = await startStandaloneServer(new ApolloServer({ schema }), {
  listen: { host: "127.0.0.1", port: 0 },
  context: async ({ req }) => callerOf(req.headers["x-user"], req.headers["x-size"]),
});
process.on("message", async (turn) => process.send(await execute(turn)));
process.on("disconnect", () => process.exit());
process.send(Number(new URL(server.url).port));
