import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { GraphQLError } from "graphql";
import jwt from "jsonwebtoken";
import { createSchema } from "./schema.js";

const { REDIS_URL, JWT_SECRET, PORT = 4000 } = process.env;
if (!REDIS_URL || !JWT_SECRET) throw new Error("Set REDIS_URL and JWT_SECRET.");

const server = new ApolloServer({ schema: createSchema({ redis: REDIS_URL }) });

const { url } = await startStandaloneServer(server, {
  listen: { host: "127.0.0.1", port: Number(PORT) },
  context: async ({ req }) => {
    const token = req.headers.authorization?.replace("Bearer ", "");
    try {
      return { user: token && jwt.verify(token, JWT_SECRET) };
    } catch {
      const extensions = { code: "UNAUTHENTICATED", http: { status: 401 } };
      throw new GraphQLError("Please sign in.", { extensions });
    }
  },
});
console.log(`Ready at ${url}`);
