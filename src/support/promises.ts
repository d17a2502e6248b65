// Finds the promises in a value of the application's, and calls no getter of a property to do so.
import { types } from "node:util";
import { ignore } from "./maybe-async.js";
import { dataIn, isBuiltIn, isPlainObject, prototypesOf } from "./values.js";

type Reach = { limit: number; instanceDepth: number };

/**
 * The path to a promise or other thenable in the value, such as "data.order". It looks at no more than
 * `limit` properties.
 */
export function pathToPromiseIn(value: unknown, limit: number): string | undefined {
  let first: string | undefined;
  findThenables(value, new WeakSet(), { limit, instanceDepth: 0 }, (_, path) => (first ??= path));
  return first?.replace(/^\./, "");
}

/**
 * For a value that only the guard has asked for. Nobody awaits the promises in it, so one that
 * rejects would end the process. It passes over the objects in `searched`, and adds to them.
 * Answers with the number of values that it has looked at.
 */
export function disarmPromisesIn(value: unknown, searched: WeakSet<object>): number {
  return findThenables(value, searched, { limit: Infinity, instanceDepth: 1 }, (thenable) => {
    // Any other thenable may start its work only when it is awaited.
    if (types.isPromise(thenable)) thenable.catch(ignore);
  });
}

/**
 * Looks into plain objects, lists, maps and sets. An instance may lead on to the whole application.
 * So, apart from `value` itself, it looks into one only if fewer than `instanceDepth` lie above it.
 */
function findThenables(
  value: unknown,
  searched: WeakSet<object>,
  { limit, instanceDepth }: Reach,
  onFound: (thenable: object, path: string) => unknown,
): number {
  const queue: [item: unknown, path: string, instancesAbove: number][] = [[value, "", 0]];
  let count = 1;
  for (const [item, path, instancesAbove] of queue) {
    if (typeof item !== "object" || item === null || searched.has(item)) continue;
    searched.add(item);
    try {
      if (hasThenMethod(item)) {
        onFound(item, path);
        continue;
      }
      const isInstance = !isPlainObject(item) && !isBuiltIn(item);
      if (isInstance && item !== value && instancesAbove >= instanceDepth) continue;
      for (const [name, inner] of contentsOf(item)) {
        if (count >= limit) break;
        count++;
        if (typeof inner !== "object") continue;
        const step = typeof name === "number" ? `[${name}]` : `.${name}`;
        queue.push([inner, path + step, instancesAbove + Number(isInstance)]);
      }
    } catch {
      // A proxy may refuse to be looked at.
    }
  }
  return count;
}

function* contentsOf(holder: object): Iterable<[name: string | number, value: unknown]> {
  if (Array.isArray(holder)) {
    // Reading an item is much quicker than asking for its descriptor, and only a proxy's is likely to load.
    const isLazy = types.isProxy(holder);
    for (let i = 0; i < holder.length; i++) yield [i, isLazy ? dataIn(holder, i) : holder[i]];
  } else if (types.isMap(holder) || types.isSet(holder)) {
    for (const item of holder.values()) yield ["<value>", item];
  } else if (!ArrayBuffer.isView(holder)) {
    for (const name of Object.keys(holder)) yield [name, dataIn(holder, name)];
  }
}

function hasThenMethod(value: object): boolean {
  return [value, ...prototypesOf(value)].some((it) => typeof dataIn(it, "then") === "function");
}
