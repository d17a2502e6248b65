import { Redis } from "ioredis";
import * as ioredis6 from "ioredis";
import * as ioredis5 from "ioredis5";
import { LocalLockStore, RedisLockStore } from "graphql-debounce-directive";
import { afterTest } from "./cleanup.js";
import { startProxy } from "./proxy.js";
import { startRedis } from "./redis-server.js";
import { ageKeys } from "./time.js";

/** For a real store whose deadline is not the subject: a busy machine can miss the default. */
export const PATIENT = { storeTimeoutMs: 20_000 };

/** Options with a store in memory that no other app uses. */
export const local = (options) => ({ stores: { REDIS: new LocalLockStore() }, ...options });

export const describeWithRedis = process.env.TEST_REDIS_SERVER ? describe : describe.skip;

export function withEachIoredis(define) {
  describeWithRedis.each([
    ["ioredis5", ioredis5],
    ["ioredis", ioredis6],
  ])("with the package %s", (_name, ioredis) => define(ioredis));
}

/** Closes a client when the test ends, and keeps its expected errors off the console. */
export function managed(client) {
  afterTest(() => close(client));
  return client.on("error", () => {});
}

/** The library listens for the end, and must not hear of it after jest has torn the file's globals down. */
async function close(client) {
  // A client that has no socket sends no further event.
  const hasSocket = !["end", "close", "reconnecting"].includes(client.status);
  const ended = new Promise((resolve) => client.once("end", resolve));
  client.disconnect();
  if (hasSocket) await ended;
}

export function clientOf(server, options = {}, Client = Redis) {
  return managed(new Client(server.url, { disconnectTimeout: 0, ...options }));
}

export async function redisForTest(options) {
  const server = await startRedis(options);
  afterTest(server.stop);
  return server;
}

export async function proxyForTest(port) {
  const proxy = await startProxy(port);
  afterTest(proxy.stop);
  return proxy;
}

/** How often Redis has run each command, counting those inside scripts. */
export async function commandCounts(client) {
  const lines = (await client.info("commandstats")).matchAll(/cmdstat_(\S+):calls=(\d+)/g);
  const counts = Object.fromEntries([...lines].map(([, name, calls]) => [name, Number(calls)]));
  delete counts.info;
  delete counts["config|resetstat"];
  delete counts.config;
  return counts;
}

/** Another object in front of a store. To the library it is another store, as on another server. */
export function facade(store, overrides = {}) {
  return {
    tryAcquire: (...args) => store.tryAcquire(...args),
    extend: (...args) => store.extend(...args),
    release: (...args) => store.release(...args),
    ...overrides,
  };
}

/**
 * Defines tests once for each built-in store, which is empty at the start of each test.
 * `newStore()` is one more server's view of it, and `server(options)` that server's options.
 * `age(ms)` lets time pass in a store that does not follow this process's clock.
 */
export function onBothStores(define) {
  const backend = (newStore, age = async () => {}) => ({
    newStore,
    age,
    server: (options) => ({ stores: { REDIS: newStore() }, ...PATIENT, ...options }),
  });

  describe("on LocalLockStore", () => {
    let store;
    beforeEach(() => void (store = new LocalLockStore()));
    define(backend(() => facade(store)));
  });

  describeWithRedis("on RedisLockStore", () => {
    let redis, admin;
    beforeAll(async () => (redis = await startRedis()));
    beforeEach(() => (admin = clientOf(redis)).flushall());
    afterAll(() => redis.stop());
    const newStore = () => new RedisLockStore(clientOf(redis));
    define(backend(newStore, (ms) => ageKeys(admin, ms)));
  });
}
