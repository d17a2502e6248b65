export function warn(message: string): void {
  process.emitWarning(message, "DebounceWarning");
}

export function messageOf(cause: unknown): string {
  const { message, code } = (cause ?? {}) as { message?: unknown; code?: unknown };
  // Node reports a refused connection to a host with several addresses by its code alone.
  const text = message || code || cause;
  return typeof text === "string" ? text : describe(text);
}

/** Names a value in a message without showing what is inside it: objects may hold passwords. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (value instanceof Promise) return "a promise";
  if (Array.isArray(value)) return "a list";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}
