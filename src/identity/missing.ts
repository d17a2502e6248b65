// Texts that stand where a value is missing.
import { isAbsent } from "./user.js";

/** What `requireKey` refuses. */
export function isMissingKey(key: unknown): boolean {
  return isAbsent(key) || (typeof key === "string" && isTextOfNothing(headerIn(key)));
}

/** What a gateway sends when it forwards a header that the client left out. */
export function isTextOfNothing(value: unknown): boolean {
  return value === "undefined" || value === "null";
}

/** The manual's way to have one key per alias puts "/alias" after the header. */
export function headerIn(key: string): string {
  const slash = key.indexOf("/");
  return slash === -1 ? key : key.slice(0, slash);
}
