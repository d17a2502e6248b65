// Whether this process can take a lock in the Redis at REDIS_URL.
// Run: npx tsx examples/readiness.ts
import { randomUUID } from "node:crypto";
import { buildSchema, graphql } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";

const sdl = 'type Query { ready: Boolean @debounce(prefix: "ready") }';
const schema = debounceDirectiveTransformer(buildSchema(debounceDirectiveTypeDefs + sdl));

async function isReady() {
  const contextValue = { user: randomUUID() };
  return !(await graphql({ schema, source: "{ ready }", contextValue })).errors;
}

console.log((await isReady()) ? "ready" : "not ready");
