/**
 * One value per process, even where the ESM and CommonJS builds are both loaded. Another release
 * may have made it, so keep its `name`, use it through its methods, and never test it with
 * `instanceof`. It must have no public properties: jest deletes those of a global's value when a
 * test file ends.
 */
export function processWide<T>(name: string, create: () => T): T {
  const registry = globalThis as Record<symbol, unknown>;
  return (registry[Symbol.for(`graphql-debounce-directive.${name}`)] ??= create()) as T;
}
