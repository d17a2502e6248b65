import { entryOf } from "./maps.js";

// The ESM and CommonJS builds of one release share this slot. Another release has its own.
const SLOT = Symbol.for("graphql-debounce-directive.2.0.0");
const slot = ((globalThis as Record<symbol, Map<string, unknown>>)[SLOT] ??= new Map());

/** One value per process. The other build may have made it, so never test it with `instanceof`. */
export function processWide<T>(name: string, create: () => T): T {
  return entryOf(slot, name, create) as T;
}
