// Two calls of one query may have the same key and yet different parents, such as one product in two
// currencies.
import type { Field } from "../model/field.js";
import { isBuiltIn, isPlainObject } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import { hasPrivateFields, type Hasher } from "./hash.js";
import type { Identity } from "./identity.js";
import { parentIdOf } from "./parent.js";

/** Answers undefined for parents that have no id and cannot be compared. */
export function isSameParent(field: Field, a: unknown, b: unknown, hasher: Hasher) {
  const verdict = compareParents(a, b, hasher);
  if (verdict === "different") return false;
  if (!field.isRoot) {
    const [first, second] = [a, b].map((it) => parentIdOf(it) ?? hasher.tryHash(it));
    if (first === undefined || second === undefined) return undefined;
    if (first !== second) return false;
  }
  if (verdict === "unknown") warnOnce(field, "DEBOUNCE_W_UNCOMPARABLE_PARENTS");
  return true;
}

/**
 * Gives the call of a later parent a lock of its own. A retry may meet the parents in another order,
 * so a replay needs an equal parent.
 */
export function numberParent(
  field: Field,
  identity: Identity,
  parentNumber: number,
  source: unknown,
  hasher: Hasher,
): void {
  identity.parentNumber = parentNumber;
  const { replay } = identity;
  if (!replay || replay.parent) return;
  const parent = hasher.tryHash(source);
  identity.replay = parent ? { ...replay, parent } : undefined;
  warnOnce(field, "DEBOUNCE_W_SHARED_PARENT_ID");
}

/**
 * Compares the data in two parents. It skips getters, since an entity's may load rows or lead on
 * without end. The exception is a value that fails `isOpen`: it is compared by its hash, and
 * hashing calls its own getters and its `toJSON`.
 *
 * "unknown" means that it found no difference, but met something that it cannot read.
 */
function compareParents(a: unknown, b: unknown, hasher: Hasher) {
  let verdict: "same" | "unknown" = "same";
  const partners = new Map<unknown, Set<unknown>>();
  // A root type has no parent at the top of a query, and an empty one where a field leads back to it.
  const pairs: unknown[][] = [[a ?? {}, b ?? {}]];
  for (const [left, right] of pairs) {
    if (Object.is(left, right) || partners.get(left)?.has(right)) continue;
    partners.set(left, (partners.get(left) ?? new Set()).add(right));
    const areOpen = isOpen(left) && isOpen(right);
    if (!areOpen) {
      const hash = hasher.tryHash(left);
      if (hash !== hasher.tryHash(right)) return "different";
      if (hash) continue;
      verdict = "unknown";
    } else if (classOf(left) !== classOf(right)) return "different";
    // Hidden properties count on an entity. On a function or a promise they belong to the runtime.
    const keysOf = areOpen ? Reflect.ownKeys : Object.keys;
    for (const key of new Set([...keysOf(left as object), ...keysOf(right as object)])) {
      const both = [left, right].map((it) => Object.getOwnPropertyDescriptor(it, key) ?? {});
      if (both.some((it) => "get" in it)) verdict = "unknown";
      else pairs.push(both.map((it) => it.value as unknown));
    }
  }
  return verdict;
}

/** Whether a value's properties are all its data, which is not so for a date, a URL or a function. */
function isOpen(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value) || isPlainObject(value)) return true;
  return !isBuiltIn(value) && Object.keys(value).length > 0 && !hasPrivateFields(value);
}

function classOf(value: object): unknown {
  return Array.isArray(value) || (!isPlainObject(value) && Object.getPrototypeOf(value));
}
