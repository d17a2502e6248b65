import { types } from "node:util";
import { ignore } from "./maybe-async.js";

/** Anything can be thrown, even an object whose properties throw. This never does. */
export function messageOf(cause: unknown): string {
  // Node reports a refused connection to a host with several addresses by its code alone.
  const text = propertyOf(cause, "message") || propertyOf(cause, "code") || cause;
  return typeof text === "string" ? text : describe(text);
}

/** Reads a property of a value that is not ours. A getter that throws gives undefined. */
export function propertyOf(value: unknown, name: PropertyKey): unknown {
  try {
    const found = (value as Record<PropertyKey, unknown> | null | undefined)?.[name];
    // A getter may have started something whose failure nobody else will hear of.
    if (found instanceof Promise) found.catch(ignore);
    return found;
  } catch {
    return undefined;
  }
}

/**
 * Names a value in a message. It shows a string or another primitive in full. Of an object it gives
 * only the kind, since an object may hold a password.
 */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (types.isPromise(value)) return "a promise";
  return !types.isProxy(value) && Array.isArray(value) ? "a list" : "an object";
}
