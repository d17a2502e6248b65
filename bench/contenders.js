import { randomUUID } from "node:crypto";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { Redlock } from "@sesamecare-oss/redlock";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { rateLimitDirective } from "graphql-rate-limit-directive";
import { Mutex } from "redis-semaphore";

const LEASE_MS = 10_000;
const trivial = async () => true;
const keyOf = ({ user }) => `debounce:pay:${user}:Mutation.pay`;

function schemaOf(pay, directive = "", directiveTypeDefs = []) {
  const typeDefs = `type Query { ok: Boolean } type Mutation { pay: Boolean ${directive} }`;
  return makeExecutableSchema({
    typeDefs: [directiveTypeDefs, typeDefs].flat(),
    resolvers: { Mutation: { pay } },
  });
}

export function unguarded(resolve = trivial) {
  return schemaOf(resolve);
}

export function debounced(directiveArguments, options, resolve = trivial) {
  const directive = `@debounce(prefix: "pay", ${directiveArguments})`;
  return debounceDirectiveTransformer(
    schemaOf(resolve, directive, debounceDirectiveTypeDefs),
    options,
  );
}

export function semaphore(redis) {
  return schemaOf(async (_source, _args, context) => {
    const mutex = new Mutex(redis, keyOf(context), {
      lockTimeout: LEASE_MS,
      acquireAttemptsLimit: 1,
    });
    if (!(await mutex.tryAcquire())) throw new Error("duplicate");
    try {
      return await trivial();
    } finally {
      await mutex.release();
    }
  });
}

/** `acquire` and `release` are its cheapest use: unlike `using`, they do not renew the lease. */
export function redlock(redis) {
  const locks = new Redlock([redis], { retryCount: 0 });
  return schemaOf(async (_source, _args, context) => {
    const lock = await locks.acquire([keyOf(context)], LEASE_MS);
    try {
      return await trivial();
    } finally {
      await lock.release();
    }
  });
}

export function handWritten(redis) {
  const lua =
    'if redis.call("GET", KEYS[1]) == ARGV[1] then return redis.call("DEL", KEYS[1]) end return 0';
  redis.defineCommand("unlock", { numberOfKeys: 1, lua });
  return schemaOf(async (_source, _args, context) => {
    const [key, token] = [keyOf(context), randomUUID()];
    if (!(await redis.set(key, token, "PX", LEASE_MS, "NX"))) throw new Error("duplicate");
    try {
      return await trivial();
    } finally {
      await redis.unlock(key, token);
    }
  });
}

export function rateLimited() {
  const { rateLimitDirectiveTypeDefs, rateLimitDirectiveTransformer } = rateLimitDirective({
    keyGenerator: (_directive, _source, _args, context) => keyOf(context),
  });
  const directive = "@rateLimit(limit: 2000000000, duration: 60)";
  return rateLimitDirectiveTransformer(schemaOf(trivial, directive, rateLimitDirectiveTypeDefs));
}
