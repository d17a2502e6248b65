import { randomUUID } from "node:crypto";
import { IdempotencyConfig, makeIdempotent } from "@aws-lambda-powertools/idempotency";
import { CachePersistenceLayer } from "@aws-lambda-powertools/idempotency/cache";
import { Redlock } from "@sesamecare-oss/redlock";
import { GraphQLError } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { rateLimitDirective } from "graphql-rate-limit-directive";
import { Mutex } from "redis-semaphore";
import { charge, schemaOf } from "./workload.js";

const LEASE_MS = 10_000;
export const REPLAY = "replay: true, windowMs: 3600000";
let schemaCount = 0;
const keyOf = ({ user }) => `debounce:pay:${user}:Mutation.pay`;

export function unguarded(resolve = charge) {
  return schemaOf(resolve);
}

/** Each gets keys of its own, unless it is given a prefix. */
export function debounced(
  directiveArguments,
  options,
  resolve = charge,
  prefix = `p${schemaCount++}`,
) {
  const directive = `@debounce(prefix: "${prefix}", ${directiveArguments})`;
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
      return await charge();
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
      return await charge();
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
      return await charge();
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
  return rateLimitDirectiveTransformer(schemaOf(charge, directive, rateLimitDirectiveTypeDefs));
}

/** A window as one writes it by hand. */
export function setAndThrow(redis) {
  return schemaOf(async (_source, _args, context) => {
    if (await redis.set(`window:${keyOf(context)}`, "1", "PX", 3_600_000, "NX")) return charge();
    const extensions = { code: "DUPLICATE_OPERATION", status: 400 };
    throw new GraphQLError("Please do not repeat the operation.", { extensions });
  });
}

/** With payload validation its Redis layer refuses every retry, so it does not compare arguments. */
export function powertools(client) {
  const config = new IdempotencyConfig({ eventKeyJmesPath: "[user, idempotencyKey]" });
  config.registerLambdaContext({ getRemainingTimeInMillis: () => LEASE_MS });
  const persistenceStore = new CachePersistenceLayer({ client });
  const pay = makeIdempotent(charge, { persistenceStore, config, keyPrefix: "pay" });
  return schemaOf((_source, { input }, { user, idempotencyKey }) =>
    pay({ user, idempotencyKey, input }),
  );
}
