// Each feature as users call it, and the peers that do the same job.
import { createClient } from "@redis/client";
import { runDebounced } from "graphql-debounce-directive";
import { Cluster, Redis } from "ioredis";
import { startCluster } from "./cluster.js";
import {
  inTransaction,
  insert,
  insertOnce,
  insertWithTableOfKeys,
  startDatabase,
} from "./commit.js";
import { REPLAY, debounced, powertools, rateLimited, redlock, semaphore } from "./contenders.js";
import { setAndThrow, twoSemaphores, unguarded } from "./contenders.js";
import { charge } from "./workload.js";

let count = 0;
const fresh = () => `${process.pid}-${count++}`;
const onRedis = (make) => (url) => make(new Redis(url));
const byPowertools = (key) => async (url) => powertools(await createClient({ url }).connect(), key);
const guarded = (use) => (redis) => debounced(use, { redis });
const NEW_KEYS = (user) => ({ user, idempotencyKey: fresh() });
const LOCK_LIBRARIES = { "redis-semaphore": onRedis(semaphore), redlock: onRedis(redlock) };

/**
 * `ours` and each of `peers` make a schema from the URL of Redis, or of what `start` has started.
 * `callerOf` gives the context of a caller's next call. `targets` are for 64 callers and no HTTP,
 * by the size of the input. A bare field has none, and no selection.
 */
export const FEATURES = {
  lock: { ours: guarded(""), peers: LOCK_LIBRARIES, targets: { bare: 2.5 } },
  LOCAL: {
    ours: guarded("lock: LOCAL"),
    peers: { "rate-limit": rateLimited },
    targets: { bare: 1.3 },
  },
  click: {
    ours: guarded('keyArgs: ["*"], windowMs: 2000, replay: true'),
    peers: { Powertools: byPowertools("[user, input]") },
    callerOf: () => ({ user: fresh() }),
    targets: { small: 1.4 },
  },
  payment: {
    ours: guarded(REPLAY),
    peers: { Powertools: byPowertools() },
    callerOf: NEW_KEYS,
    targets: { small: 1.4 },
  },
  retry: {
    ours: guarded(REPLAY),
    peers: { Powertools: byPowertools() },
    callerOf: (user, size) => ({ user, idempotencyKey: size }),
    targets: { small: 1.4 },
  },
  refusal: {
    ours: guarded("windowMs: 3600000"),
    peers: { "SET NX and an error": onRedis(setAndThrow) },
    mayBeRefused: true,
  },
  manual: {
    ours: (redis) =>
      debounced("", { redis, manual: true }, (source, args, _context, info) =>
        runDebounced(info, () => charge(source, args)),
      ),
    peers: LOCK_LIBRARIES,
  },
  lockOn: {
    ours: guarded('lockOn: "input.cartId"'),
    peers: { "two of redis-semaphore": onRedis(twoSemaphores) },
  },
  Cluster: {
    start: startCluster,
    ours: (url) => debounced("", { redis: new Cluster([url]) }),
    peers: {
      "redis-semaphore": (url) => semaphore(new Cluster([url])),
      "the same, auto-pipelined": (url) =>
        semaphore(new Cluster([url], { enableAutoPipelining: true })),
    },
  },
  commitOnce: {
    start: startDatabase,
    ours: (url) => debounced(`lock: LOCAL, ${REPLAY}`, {}, inTransaction(url, insertOnce)),
    peers: { "a table of keys": (url) => unguarded(inTransaction(url, insertWithTableOfKeys)) },
    unguarded: (url) => unguarded(inTransaction(url, insert)),
    callerOf: NEW_KEYS,
  },
};

export function contendersOf(feature) {
  return {
    debounce: feature.ours,
    ...feature.peers,
    unguarded: feature.unguarded ?? (() => unguarded()),
  };
}
