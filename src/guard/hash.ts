import { createHash } from "node:crypto";
import { types } from "node:util";
import { DebounceError } from "./errors.js";

// The text that is hashed is a stored format (docs/storage.md): changing it splits a fleet's locks.

const MAX_DEPTH = 100;
const MAX_INLINE_LENGTH = 256;
const UNCOMPARABLE = new Error("The value cannot be compared.");

export function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

/** The hash of a value, or undefined if it holds something that cannot be compared. */
export function hashValue(value: unknown): string | undefined {
  try {
    return sha256(new Encoder().encode(value, 0));
  } catch (error) {
    if (error instanceof DebounceError) throw error;
    return undefined;
  }
}

class Encoder {
  readonly #ancestors = new Set<unknown>();
  /** A query can name one large variable many times, but it is read once. */
  readonly #digests = new Map<unknown, string>();

  encode(value: unknown, depth: number): string {
    if (typeof value === "function" || typeof value === "symbol") throw UNCOMPARABLE;
    if (typeof value === "bigint") return `${value}n`;
    if (Object.is(value, -0)) return "-0";
    if (typeof value !== "string" && (typeof value !== "object" || value === null)) {
      return `${value as number | boolean | null | undefined}`;
    }
    const known = this.#digests.get(value);
    if (known) return known;
    // JSON escapes lone surrogates, which UTF-8 would blur into one character.
    const text = typeof value === "string" ? JSON.stringify(value) : this.#enter(value, depth);
    if (text.length <= MAX_INLINE_LENGTH) return text;
    const digest = `#${sha256(text)}`;
    this.#digests.set(value, digest);
    return digest;
  }

  #enter(value: object, depth: number): string {
    if (this.#ancestors.has(value)) throw UNCOMPARABLE;
    if (depth > MAX_DEPTH) throw new DebounceError("DEBOUNCE_INPUT_TOO_DEEP");
    this.#ancestors.add(value);
    const text = this.#object(value, depth + 1);
    this.#ancestors.delete(value);
    return text;
  }

  #object(value: object, depth: number): string {
    const list = (items: Iterable<unknown>) =>
      `[${Array.from(items, (item) => this.encode(item, depth)).join()}]`;
    if (Array.isArray(value)) return list(value);
    if (isPlainObject(value)) return this.#properties(value, Object.keys(value), depth);
    if (types.isDate(value)) return `Date(${value.getTime()})`;
    if (types.isMap(value)) return `Map${list([...value].flat())}`;
    if (types.isSet(value)) return `Set${list(value)}`;
    if (types.isAnyArrayBuffer(value)) return `ArrayBuffer(${Buffer.from(value).toString("hex")})`;
    if (ArrayBuffer.isView(value)) {
      const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
      return `${value.constructor.name}(${bytes.toString("hex")})`;
    }
    return this.#instance(value, depth);
  }

  /** What a custom scalar parsed: a Decimal, a URL, an ObjectId. */
  #instance(value: object, depth: number): string {
    if ("then" in value || "stream" in value || Symbol.asyncIterator in value) throw UNCOMPARABLE;
    const name = `new ${JSON.stringify(value.constructor.name)}`;
    const keys = Object.getOwnPropertyNames(value);
    const form = publicFormOf(value);
    if (form === undefined) {
      const hidesState = keys.length === 0 || usesPrivateFields(value);
      if (hidesState) throw UNCOMPARABLE;
      return name + this.#properties(value, keys, depth);
    }
    // The form may round or redact, so the data counts too. Helpers and caches beside it do not.
    const dataKeys = keys.filter((key) => isData((value as Record<string, unknown>)[key]));
    return `${name}(${this.encode(form, depth)})${this.#properties(value, dataKeys, depth)}`;
  }

  #properties(value: object, keys: string[], depth: number): string {
    const encodeProperty = (key: string) =>
      `${JSON.stringify(key)}:${this.encode((value as Record<string, unknown>)[key], depth)}`;
    return `{${keys.sort().map(encodeProperty).join()}}`;
  }
}

/** Also true of an object with no prototype, and of one from another realm. */
export function isPlainObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return (
    prototype === null ||
    (Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, "isPrototypeOf"))
  );
}

/** What `toString` says, if the object has one of its own. */
export function stringFormOf(value: object): string | undefined {
  const form = (value as { toString?: () => unknown }).toString?.();
  return typeof form === "string" && !form.startsWith("[object ") ? form : undefined;
}

function publicFormOf(value: { toJSON?: () => unknown }): unknown {
  return typeof value.toJSON === "function" ? value.toJSON() : stringFormOf(value);
}

function isData(value: unknown): boolean {
  if (typeof value !== "object") return typeof value !== "function" && typeof value !== "symbol";
  return value === null || Array.isArray(value) || ArrayBuffer.isView(value) || types.isDate(value);
}

/** Private fields cannot be listed, so only a class's source gives them away, as written or compiled. */
function usesPrivateFields(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return false;
  const source = String(prototype.constructor);
  return /\.#|private_?(field|add)/i.test(source) || usesPrivateFields(prototype);
}
