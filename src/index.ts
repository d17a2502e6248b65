export { debounceDirectiveTransformer } from "./directive/transformer.js";
export { debounceDirective, debounceDirectiveTypeDefs } from "./directive/sdl.js";
export { DebounceError } from "./guard/errors.js";
export { getDebounceSignal } from "./guard/lease.js";
export { LocalLockStore } from "./stores/local.js";
export { RedisLockStore } from "./stores/redis.js";

export type { DebounceOptions } from "./directive/options.js";
export type { DebounceErrorCode } from "./guard/errors.js";
export type { DebounceEvent } from "./guard/types.js";
export type { LockStore } from "./stores/lock-store.js";
