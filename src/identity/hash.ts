import { createHash } from "node:crypto";
import { types } from "node:util";
import { DebounceError } from "../model/errors.js";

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
  // A query can name one large variable many times, and it is read once. Strings are filed by length,
  // the latest only, because V8 files long ones that way too and would compare each with all others.
  readonly #digests = new Map<object | number, { of: unknown; digest: string }>();

  encode(value: unknown, depth: number): string {
    if (typeof value === "function" || typeof value === "symbol") throw UNCOMPARABLE;
    if (typeof value === "bigint") return `${value}n`;
    if (Object.is(value, -0)) return "-0";
    if (typeof value !== "string" && (typeof value !== "object" || value === null)) {
      return `${value as number | boolean | null | undefined}`;
    }
    const slot = typeof value === "string" ? value.length : value;
    const known = this.#digests.get(slot);
    if (known?.of === value) return known.digest;
    // JSON escapes lone surrogates, which UTF-8 would blur into one character.
    const text = typeof value === "string" ? JSON.stringify(value) : this.#enter(value, depth);
    if (text.length <= MAX_INLINE_LENGTH) return text;
    const digest = `#${sha256(text)}`;
    this.#digests.set(slot, { of: value, digest });
    return digest;
  }

  #enter(value: object, depth: number): string {
    if (this.#ancestors.has(value)) throw UNCOMPARABLE;
    if (depth > MAX_DEPTH) throw new DebounceError("DEBOUNCE_INPUT_TOO_DEEP");
    this.#ancestors.add(value);
    try {
      return this.#object(value, depth + 1);
    } finally {
      this.#ancestors.delete(value);
    }
  }

  #object(value: object, depth: number): string {
    const list = (items: Iterable<unknown>) =>
      `[${Array.from(items, (item) => this.encode(item, depth)).join()}]`;
    if (Array.isArray(value)) return list(value);
    if (isPlainObject(value)) return this.#properties(value, depth);
    // A subclass may add to these, as a date with a time zone does.
    const extras = () => (Object.keys(value).length > 0 ? this.#properties(value, depth) : "");
    if (types.isDate(value)) return `Date(${value.getTime()})${extras()}`;
    if (types.isMap(value)) return `Map${list([...value].flat())}${extras()}`;
    if (types.isSet(value)) return `Set${list(value)}${extras()}`;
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
    const form = publicFormOf(value);
    if (form === undefined) {
      if (Object.keys(value).length === 0 || usesPrivateFields(value)) throw UNCOMPARABLE;
      return name + this.#properties(value, depth);
    }
    // The form may round or redact, so the data counts too. Helpers beside it, such as a locale, do not.
    const encodeOrSkip = (item: unknown) => {
      try {
        return this.encode(item, depth);
      } catch (error) {
        if (error !== UNCOMPARABLE) throw error;
        return "?";
      }
    };
    return `${name}(${this.encode(form, depth)})${this.#properties(value, depth, encodeOrSkip)}`;
  }

  #properties(value: object, depth: number, encode = (it: unknown) => this.encode(it, depth)) {
    const encodeProperty = (key: string) =>
      `${JSON.stringify(key)}:${encode((value as Record<string, unknown>)[key])}`;
    return `{${Object.getOwnPropertyNames(value).sort().map(encodeProperty).join()}}`;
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

/** Private fields cannot be listed, so only a class's source gives them away, as written or compiled. */
function usesPrivateFields(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return false;
  const source = String(prototype.constructor);
  return /\.#|private_?(field|add)/i.test(source) || usesPrivateFields(prototype);
}
