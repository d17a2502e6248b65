// How the parents of a nested field are told apart.
import type { ResponsePath } from "graphql";
import { propertyOf } from "../support/messages.js";
import type { Hasher } from "./hash.js";
import { keyPart } from "./key.js";
import { idToString } from "./user.js";

export function parentIdOf(source: unknown): string | undefined {
  const parent = source as { id?: unknown; _id?: unknown } | null | undefined;
  return idToString(parent?.id ?? parent?._id);
}

/** Only indices count: the names along a response path are aliases, which the client chooses. */
export function listPosition(path: ResponsePath): string {
  const indices = [];
  for (let step: ResponsePath | undefined = path; step; step = step.prev) {
    if (typeof step.key === "number") indices.unshift(step.key);
  }
  return indices.length > 0 ? `:at=${keyPart(indices.join("."))}` : "";
}

/** By value. Where that fails for two objects as wholes, their properties can still show a difference. */
export function compareParents(a: unknown, b: unknown, hasher: Hasher) {
  const opened = new Set<unknown>();
  // A root type has no parent at the top of a query, and an empty one where a field leads back to it.
  const pairs: unknown[][] = [[a ?? {}, b ?? {}]];
  for (const [left, right] of pairs) {
    if (Object.is(left, right) || opened.has(left)) continue;
    const hash = hasher.tryHash(left);
    if (hash !== hasher.tryHash(right)) return "different";
    if (hash) continue;
    opened.add(left);
    for (const key of new Set([left, right].flatMap((it) => Object.keys(it as object)))) {
      pairs.push([propertyOf(left, key), propertyOf(right, key)]);
    }
  }
  return opened.size > 0 ? "unknown" : "same";
}
