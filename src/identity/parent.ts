// How a nested field's key names its parent.
import { types } from "node:util";
import type { ResponsePath } from "graphql";
import { ignore } from "../support/maybe-async.js";
import { dataIn, hasPrivateFields, isBuiltIn } from "../support/values.js";
import { keyPart } from "./key.js";
import { idToString } from "./user.js";

export function parentIdOf(source: unknown): string | undefined {
  const parent = source as { id?: unknown; _id?: unknown } | null | undefined;
  const id = parent?.id ?? parent?._id;
  if (types.isPromise(id)) id.catch(ignore);
  return idToString(id);
}

/** False for a namespace, such as `{}`, `true` or an object of resolvers. */
export function holdsData(source: unknown): boolean {
  if (typeof source !== "object" || source === null) return Boolean(idToString(source));
  const isData = (name: string) =>
    name !== "__typename" && typeof dataIn(source, name) !== "function";
  return isBuiltIn(source) || hasPrivateFields(source) || Object.keys(source).some(isData);
}

/** The list indices on the way to a field. Names are left out, since a retry may use other aliases. */
export function listPosition(path: ResponsePath): string {
  const indices = [];
  for (let step: ResponsePath | undefined = path; step; step = step.prev) {
    if (typeof step.key === "number") indices.unshift(step.key);
  }
  return indices.length > 0 ? `:at=${keyPart(indices.join("."))}` : "";
}
