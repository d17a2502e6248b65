import { types } from "node:util";
import { deserialize, serialize } from "node:v8";
import { isPlainObject } from "../identity/hash.js";

const MAX_BYTES = 2 ** 20;
const BUILT_IN = /^(Array|Date|Map|Set|ArrayBuffer|Buffer|(Big)?(Int|Uint|Float)\d+Array)$/;

/** Throws, with the reason, unless `unpack` would give the same value back. */
export function pack(value: unknown): string {
  requirePlainData(value);
  const bytes = serialize(value);
  if (bytes.length > MAX_BYTES) throw new Error("it is over 1 MiB");
  return bytes.toString("base64");
}

export function unpack(text: string): unknown {
  // Typed arrays come back as views of this memory, so it must not be Node's shared pool.
  return deserialize(new Uint8Array(Buffer.from(text, "base64")));
}

/** Node's serializer throws on functions, but silently drops prototypes and hidden properties. */
function requirePlainData(root: unknown): void {
  const found = new Set([root]);
  for (const value of found) {
    if (typeof value === "function" || typeof value === "symbol") {
      throw new Error(`it holds a ${typeof value}`);
    }
    if (typeof value !== "object" || value === null) continue;
    const isPlain = isPlainObject(value);
    if (!isPlain && !isBuiltIn(value)) {
      throw new Error(`it holds an instance of ${value.constructor?.name || "a class"}`);
    }
    if (ArrayBuffer.isView(value)) continue;
    if (types.isMap(value)) value.forEach((item, key) => found.add(key).add(item));
    if (types.isSet(value)) value.forEach((item) => found.add(item));
    for (const key of Reflect.ownKeys(value)) {
      if (key === "length" && Array.isArray(value)) continue;
      const property = Object.getOwnPropertyDescriptor(value, key)!;
      const isKept = (isPlain || Array.isArray(value)) && typeof key === "string";
      if (!isKept || !property.enumerable || !("value" in property)) {
        throw new Error(`it has a getter or a hidden property, ${String(key)}`);
      }
      found.add(property.value);
    }
  }
}

/** By name and source, because `instanceof` passes subclasses and fails across realms. */
function isBuiltIn({ constructor }: object): boolean {
  return (
    BUILT_IN.test(constructor?.name) &&
    (constructor === Buffer || String(constructor).includes("[native code]"))
  );
}
