import { isPlainObject } from "../support/values.js";

/** The paths of `ignoreArgs` as a tree. True marks a name whose whole value is left out. */
export type Ignored = Map<string, Ignored | true>;

export function treeOf(paths: readonly string[]): Ignored {
  const tree: Ignored = new Map();
  for (const name of new Set(paths.map((path) => path.split(".", 1)[0]!))) {
    const below = paths.filter((path) => path.startsWith(`${name}.`));
    const rests = below.map((path) => path.slice(name.length + 1));
    tree.set(name, paths.includes(name) || treeOf(rests));
  }
  return tree;
}

/** A copy of an input object without its ignored fields. `inner` does the same one level down. */
export function copyWithout(
  ignored: Ignored,
  input: object,
  inner: (ignored: Ignored, value: unknown) => unknown,
): object {
  // A wrapper around the guard may have turned the input into an instance, whose class is hashed too.
  const prototype = isPlainObject(input) ? null : (Object.getPrototypeOf(input) as object);
  const copy = Object.create(prototype) as object;
  for (const name of Object.getOwnPropertyNames(input)) {
    const below = ignored.get(name);
    if (below === true) continue;
    const given = (input as Record<string, unknown>)[name];
    const value = below ? inner(below, given) : given;
    if (prototype) Object.defineProperty(copy, name, { value, enumerable: true });
    else (copy as Record<string, unknown>)[name] = value;
  }
  return copy;
}
