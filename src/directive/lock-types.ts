import { getNamedType, isEnumType, type GraphQLSchema } from "graphql";
import { Fallback } from "../locks/fallback.js";
import { locksFor, type LockSource } from "../locks/locks.js";
import { parseRedisUrl } from "../stores/redis/url.js";
import { processWide } from "../support/process-wide.js";
import { LocalLockStore } from "../stores/local.js";
import type { LockStore } from "../stores/lock-store.js";
import { RedisConnection } from "../stores/redis/connection.js";
import { RedisLockStore } from "../stores/redis/store.js";
import { optionError, type Settings } from "./options.js";

type LockType = { store: LockStore; locks: LockSource };

/** Finds the store behind each `LockType` name, and makes it only if a field needs it. */
export class LockTypes {
  readonly #used = new Map<string, LockType>();

  constructor(private readonly settings: Settings) {}

  get(name: string): LockType | undefined {
    const store = !this.#used.has(name) && this.#store(name);
    if (store) this.#used.set(name, { store, locks: this.#locks(store, name) });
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
  const connections = processWide("connections", () => new Map<string, RedisConnection>());
  if (!connections.has(url)) {
    const address = parseRedisUrl(url, (fault) => optionError(`${origin} ${fault}`));
    connections.set(url, new RedisConnection(address));
  }
  return connections.get(url)!;
}
