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
  return schemaOf(withMutex(redis, (_args, context) => keyOf(context), charge));
}

/** One lock for the user, and one for the cart. */
export function twoSemaphores(redis) {
  const inner = withMutex(redis, ({ input }) => input.cartId, charge);
  return schemaOf(withMutex(redis, (_args, context) => keyOf(context), inner));
}

function withMutex(redis, nameOf, resolve) {
  return async (source, args, context) => {
    const options = { lockTimeout: LEASE_MS, acquireAttemptsLimit: 1 };
    const mutex = new Mutex(redis, nameOf(args, context), options);
    if (!(await mutex.tryAcquire())) throw new Error("duplicate");
    try {
      return await resolve(source, args, context);
    } finally {
      await mutex.release();
    }
  };
}

/** `acquire` and `release` are its cheapest use: unlike `using`, they do not renew the lease. */
export function redlock(redis) {
  const locks = new Redlock([redis], { retryCount: 0 });
  return schemaOf(async (source, args, context) => {
    const lock = await locks.acquire([keyOf(context)], LEASE_MS);
    try {
      return await charge(source, args);
    } finally {
      await lock.release();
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
  return schemaOf(async (source, args, context) => {
    if (await redis.set(`window:${keyOf(context)}`, "1", "PX", 3_600_000, "NX")) {
      return charge(source, args);
    }
    const extensions = { code: "DUPLICATE_OPERATION", status: 400 };
    throw new GraphQLError("Please do not repeat the operation.", { extensions });
  });
}

/**
 * With payload validation its Redis layer refuses every retry. So it compares the arguments only if
 * they are in its key.
 */
export function powertools(client, eventKeyJmesPath = "[user, idempotencyKey]") {
  const config = new IdempotencyConfig({ eventKeyJmesPath });
  config.registerLambdaContext({ getRemainingTimeInMillis: () => LEASE_MS });
  const persistenceStore = new CachePersistenceLayer({ client });
  const options = { persistenceStore, config, keyPrefix: "pay" };
  const pay = makeIdempotent((event) => charge(undefined, event), options);
  return schemaOf((_source, { input }, { user, idempotencyKey }) =>
    pay({ user, idempotencyKey, input }),
  );
}
