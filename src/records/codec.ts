// A codec such as `({ id }) => ({ id })` gives `{ id: undefined }` for a result that has no id, such as
// a decline. Some ORMs drop a condition with no value, so `decode` would load somebody else's row.
import { isPlainObject } from "../support/values.js";
import { requireValue } from "./pack.js";

const IDS = ["id", "_id"];

/** Throws unless what a codec's `encode` gave is enough to tell which row it means. */
export function requireRow(encoded: unknown): unknown {
  requireValue(encoded, "encode");
  const isEmpty =
    isContainer(encoded) && !Array.isArray(encoded) && Object.keys(encoded).length === 0;
  if (!isEmpty && !hasGap(encoded, new Set())) return encoded;
  throw Object.assign(new Error("encode gave no id, and left a value out"), {
    cure: 'Have encode store the row\'s id as "id".',
  });
}

function hasGap(value: unknown, seen: Set<object>): boolean {
  if (!isContainer(value) || seen.has(value)) return value === undefined;
  seen.add(value);
  // An id is enough to load a row, whatever else it lacks.
  if (IDS.some((name) => value[name] !== undefined && value[name] !== null)) return false;
  return IDS.some((name) => name in value) || Object.values(value).some((it) => hasGap(it, seen));
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return Array.isArray(value) || (typeof value === "object" && !!value && isPlainObject(value));
}
