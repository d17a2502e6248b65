import { getNamedType, isEnumType, type GraphQLSchema } from "graphql";
import { Fallback } from "../locks/fallback.js";
import { locksFor, type LockSource } from "../locks/locks.js";
import { processWide } from "../support/process-wide.js";
import { LocalLockStore } from "../stores/local.js";
import type { LockStore } from "../stores/lock-store.js";
import { RedisConnection } from "../stores/redis/connection.js";
import { RedisLockStore } from "../stores/redis/store.js";
import { optionError, type Settings } from "./options.js";

/** Finds the store behind each `LockType` name, and makes it only if a field needs it. */
export class LockTypes {
  readonly #used = new Map<string, LockSource>();

  constructor(private readonly settings: Settings) {}

  get(name: string): LockSource | undefined {
    const store = !this.#used.has(name) && this.#store(name);
    if (store) this.#used.set(name, this.#locks(store, name));
    return this.#used.get(name);
  }

  /** A misspelt name would leave its fields on the default store. */
  rejectUnknownStores(schema: GraphQLSchema): void {
    const { directiveName, stores } = this.settings;
    const argument = schema.getDirective(directiveName)?.args.find(({ name }) => name === "lock");
    const type = getNamedType(argument?.type);
    const declared = isEnumType(type) ? type.getValues().map(({ name }) => name) : [];
    const names = new Set(["REDIS", "LOCAL", ...declared, ...this.#used.keys()]);
    const unknown = Object.keys(stores).find((name) => !names.has(name));
    if (unknown === undefined) return;
    throw optionError(
      `stores names "${unknown}", which is no LockType. Use ${[...names].join(", ")}, ` +
        `or add it with \`extend enum LockType { ${unknown} }\`.`,
    );
  }

  #locks(store: LockStore, name: string): LockSource {
    const { leaseMs, maxHoldMs, storeTimeoutMs, onStoreError } = this.settings;
    const locks = locksFor(store, name, { leaseMs, maxHoldMs, storeTimeoutMs });
    return onStoreError === "local" && store !== localStore() ? new Fallback(locks) : locks;
  }

  #store(name: string): LockStore | undefined {
    const { stores, redis, storeTimeoutMs } = this.settings;
    if (Object.hasOwn(stores, name)) return stores[name];
    if (name === "LOCAL") return localStore();
    if (name !== "REDIS") return undefined;
    if (typeof redis === "object") {
      const clientStores = processWide("clientStores", () => new WeakMap<object, LockStore>());
      if (!clientStores.has(redis)) clientStores.set(redis, new RedisLockStore(redis));
      return clientStores.get(redis);
    }
    const url = redis ?? (process.env.REDIS_URL || "redis://127.0.0.1:6379");
    const connection = connectionTo(url, redis === undefined ? "REDIS_URL" : "redis");
    connection.allowSilenceOf(storeTimeoutMs);
    return connection.store;
  }
}

function localStore(): LockStore {
  return processWide("localStore", () => new LocalLockStore());
}

function connectionTo(url: string, origin: string): RedisConnection {
  if (!isRedisUrl(url)) {
    // The URL is not shown, since it may hold a password.
    throw optionError(
      `${origin} is not a URL like redis://user:password@host:6379/0 (rediss:// for TLS). ` +
        `Percent-encode the password, or pass an ioredis client as the redis option.`,
    );
  }
  const connections = processWide("connections", () => new Map<string, RedisConnection>());
  if (!connections.has(url)) connections.set(url, new RedisConnection(url));
  return connections.get(url)!;
}

/** ioredis takes nearly any text for a host name, and a typing error would pass for an outage. */
function isRedisUrl(text: string): boolean {
  try {
    const { protocol, hostname, pathname } = new URL(text);
    // Decoding throws on a stray "%". Its value is used, or the bundler would drop the call.
    const isAddress = decodeURIComponent(text) !== "" && hostname !== "";
    return isAddress && /^rediss?:$/.test(protocol) && /^\/?\d*$/.test(pathname);
  } catch {
    return false;
  }
}
