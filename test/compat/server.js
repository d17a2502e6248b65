// One server on the build that it is given. A resolver stays open until the mutation `finish`.
import { resolve } from "node:path";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { deferred } from "../support/wait.js";

const [name, redis, mode] = process.argv.slice(2);
const build = name === "today" ? "." : ".cache/released";
const library = await import(resolve(build, "dist/index.js"));

class Receipt {
  constructor(by) {
    this.by = by;
  }
}
const finished = deferred();
const run =
  (make) =>
  async (_source, { hold }) => {
    console.log("running");
    if (hold) await finished.promise;
    return make();
  };
const plain = run(() => ({ by: name, at: new Date(5) }));

const field = (fieldName, use) =>
  `${fieldName}(hold: Boolean, input: Any): Receipt @debounce(prefix: "p" ${use})`;
const REPLAY = "windowMs: 60000, replay: true";
const typeDefs = `scalar Any
  type Receipt { by: String, at: Float, length: Int }
  type Query { ok: Boolean }
  type Mutation {
    finish: Boolean
    ${field("lock", "")}
    ${field("window", 'windowMs: 60000, keyArgs: ["input"]')}
    ${field("replay", REPLAY)}
    ${field("large", REPLAY)}
    ${field("codec", REPLAY)}
    ${field("instance", REPLAY)}
  }`;
const resolvers = {
  Receipt: { at: ({ at }) => at?.getTime(), length: ({ text }) => text?.length },
  Mutation: {
    finish: () => finished.resolve(),
    lock: plain,
    window: plain,
    replay: plain,
    large: run(() => ({ by: name, text: "x".repeat(900_000) })),
    codec: run(() => new Receipt(name)),
    instance: run(() => new Receipt(name)),
  },
};

const schema = library.debounceDirectiveTransformer(
  makeExecutableSchema({ typeDefs: [library.debounceDirectiveTypeDefs, typeDefs], resolvers }),
  {
    redis,
    mode,
    anonymous: "arguments",
    classes: { Receipt },
    codecs: { "Mutation.codec": { encode: ({ by }) => by, decode: (by) => new Receipt(by) } },
  },
);
const { url } = await startStandaloneServer(new ApolloServer({ schema }), {
  listen: { host: "127.0.0.1", port: 0 },
  context: async ({ req }) => ({
    user: req.headers["x-user"] && { sub: req.headers["x-user"], org_id: "acme", iss: "shop" },
    idempotencyKey: req.headers["idempotency-key"],
  }),
});
console.log(`Ready at ${url}`);
