import { getNamedType, isEnumType } from "graphql";
import type { GraphQLEnumType, GraphQLSchema, GraphQLType } from "graphql";
import type { Redis } from "ioredis";
import { Fallback } from "../locks/fallback.js";
import { locksFor, type LockSource } from "../locks/locks.js";
import type { Field } from "../model/field.js";
import { parseRedisUrl } from "../stores/redis/url.js";
import { entryOf } from "../support/maps.js";
import { processWide } from "../support/process-wide.js";
import { LocalLockStore } from "../stores/local.js";
import type { LockStore } from "../stores/lock-store.js";
import type { RedisClient } from "../stores/redis/client.js";
import { clientFor, fitToDeadline } from "../stores/redis/connection.js";
import { RedisLockStore } from "../stores/redis/store.js";
import { optionError, type Settings } from "./options.js";

type LockType = { locks: LockSource; warned: Set<string> };
type Member = { name: string; type: GraphQLType; args?: readonly Member[] };

const BUILT_IN = ["REDIS", "LOCAL"];
const warnedByStore = processWide("warned", () => new WeakMap<LockStore, Set<string>>());

/** Finds the store behind each `LockType` name, and makes it only if a field needs it. */
export class LockTypes {
  readonly #used = new Map<string, Partial<Record<Field["onStoreError"], LockType>>>();

  constructor(private readonly settings: Settings) {}

  of(field: Field): LockType | undefined {
    if (!this.#used.has(field.lock)) this.#used.set(field.lock, {});
    return (this.#used.get(field.lock)![field.onStoreError] ??= this.#make(field));
  }

  /** A misspelt name would leave its fields on the default store. */
  rejectUnknownStores(schema: GraphQLSchema): void {
    const { stores } = this.settings;
    const declared = valuesOf(this.#enumIn(schema));
    const names = new Set([...BUILT_IN, ...declared, ...this.#used.keys()]);
    const unknown = Object.keys(stores).find((name) => !names.has(name));
    if (unknown === undefined) return;
    throw optionError(
      `stores names "${unknown}", which is no LockType. Use ${[...names].join(", ")}, ` +
        `or add it with \`extend enum LockType { ${unknown} }\`.`,
    );
  }

  /** `makeExecutableSchema` merges an application's own `enum LockType` with ours, and says nothing. */
  rejectMergedEnum(schema: GraphQLSchema): void {
    const type = this.#enumIn(schema);
    const values = valuesOf(type);
    const isOurs = (name: string) =>
      BUILT_IN.includes(name) || Object.hasOwn(this.settings.stores, name);
    if (values.every(isOurs) || !BUILT_IN.every((name) => values.includes(name))) return;
    const place = placeUsing(schema, type!);
    if (!place) return;
    throw optionError(
      `the enum ${type!.name} is shared: ${place} uses it, and so does @${this.settings.directiveName}, ` +
        "which has added REDIS and LOCAL to it. Clients could see and send those. Declare the directive " +
        'with another enum: debounceDirectiveTypeDefs.replaceAll("LockType", "DebounceLock").',
    );
  }

  #enumIn(schema: GraphQLSchema): GraphQLEnumType | undefined {
    const directive = schema.getDirective(this.settings.directiveName);
    const type = getNamedType(directive?.args.find(({ name }) => name === "lock")?.type);
    return isEnumType(type) ? type : undefined;
  }

  #make({ lock, onStoreError }: Field): LockType | undefined {
    const store = this.#store(lock);
    if (!store) return undefined;
    const { leaseMs, maxHoldMs, storeTimeoutMs } = this.settings;
    const locks = locksFor(store, lock, { leaseMs, maxHoldMs, storeTimeoutMs });
    const fallsBack = onStoreError === "local" && store !== localStore();
    const warned = entryOf(warnedByStore, store, () => new Set<string>());
    return { locks: fallsBack ? new Fallback(locks) : locks, warned };
  }

  #store(name: string): LockStore | undefined {
    const { stores, redis, storeTimeoutMs } = this.settings;
    if (Object.hasOwn(stores, name)) return stores[name];
    if (name === "LOCAL") return localStore();
    if (name !== "REDIS") return undefined;
    if (typeof redis === "object") return storeOn(redis);
    const url = redis ?? (process.env.REDIS_URL || "redis://127.0.0.1:6379");
    const client = connectionTo(url, redis === undefined ? "REDIS_URL" : "redis");
    fitToDeadline(client, storeTimeoutMs);
    return storeOn(client);
  }
}

function valuesOf(type: GraphQLEnumType | undefined): string[] {
  return type?.getValues().map(({ name }) => name) ?? [];
}

/** The first field that has the enum as its type, or as that of an argument. */
function placeUsing(schema: GraphQLSchema, wanted: GraphQLEnumType): string | undefined {
  const usesIt = ({ type, args }: Member): boolean =>
    getNamedType(type) === wanted || args?.some(usesIt) === true;
  for (const type of Object.values(schema.getTypeMap())) {
    const field = "getFields" in type && Object.values<Member>(type.getFields()).find(usesIt);
    if (field) return `${type.name}.${field.name}`;
  }
  return undefined;
}

function localStore(): LockStore {
  return processWide("localStore", () => new LocalLockStore());
}

function storeOn(client: RedisClient): LockStore {
  const stores = processWide("clientStores", () => new WeakMap<RedisClient, LockStore>());
  return entryOf(stores, client, () => new RedisLockStore(client));
}

function connectionTo(url: string, origin: string): Redis {
  const clients = processWide("connections", () => new Map<string, Redis>());
  const mistake = (fault: string) => optionError(`${origin} ${fault}`);
  return entryOf(clients, url, () => clientFor(parseRedisUrl(url, mistake)));
}
