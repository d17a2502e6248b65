export { debounceDirectiveTransformer } from "./directive/transformer.js";
export { debounceDirective, debounceDirectiveTypeDefs } from "./directive/sdl.js";
export { commitOnce } from "./commit/commit-once.js";
export { DebounceError } from "./model/errors.js";
export { getDebounceSignal } from "./guard/info.js";
export { runDebounced } from "./guard/manual.js";
export { LocalLockStore } from "./stores/local.js";
export { RedisLockStore } from "./stores/redis/store.js";
export { drainDebounce } from "./guard/drain.js";
export { onDebounceWarning } from "./warnings/listeners.js";

export type { DebounceOptions } from "./directive/options.js";
export type { DebounceErrorCode } from "./model/errors.js";
export type { ClassEntry } from "./model/classes.js";
export type { DebounceArguments, DebounceCall } from "./model/types.js";
export type { DebounceCodec, DebounceEvent, DebounceMode } from "./model/types.js";
export type { LocalLockStoreOptions } from "./stores/local.js";
export type { AcquireResult, LockRecord, LockStore } from "./stores/lock-store.js";
export type { DebounceWarning } from "./warnings/listeners.js";
