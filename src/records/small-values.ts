// Setting up Node's serializer costs more than the rest of a payment's record. So the usual result,
// a small tree of plain data, is written here in the same format, in the one walk that checks it.
import { types } from "node:util";
import { serialize } from "node:v8";

const HEADER = [0xff, 15];
const MAX_BYTES = 4096;
// Bun has another format, and a later Node may.
const isSameFormat = serialize(null).equals(Buffer.from([...HEADER, "0".charCodeAt(0)]));

// No user code runs during a walk, so one buffer serves them all. Writes past its end are dropped.
const bytes = Buffer.alloc(MAX_BYTES);
bytes.set(HEADER);
let length = 0;

/** The base64 of what `v8.serialize` could have written, or undefined if the value needs that. */
export function writeSmallValue(value: unknown): string | undefined {
  length = HEADER.length;
  const isWritten = isSameFormat && write(value, new Set()) && length <= MAX_BYTES;
  return isWritten ? bytes.toString("base64", 0, length) : undefined;
}

function write(value: unknown, seen: Set<object>): boolean {
  if (length > MAX_BYTES) return false;
  if (value === undefined || value === null) return tag(value === null ? "0" : "_");
  if (typeof value === "boolean") return tag(value ? "T" : "F");
  if (typeof value === "string") return writeString(value);
  if (typeof value === "number") {
    // An integer's sign goes into its lowest bit.
    const isInt32 = Object.is(value, value | 0);
    return isInt32 ? tag("I") && count((value << 1) ^ (value >> 31)) : tag("N") && double(value);
  }
  if (typeof value !== "object" || seen.has(value) || types.isProxy(value)) return false;
  seen.add(value);

  const prototype: unknown = Object.getPrototypeOf(value);
  const keys = Reflect.ownKeys(value);
  const writeAt = (key: string | symbol) => {
    const property = Object.getOwnPropertyDescriptor(value, key)!;
    return property.enumerable! && "value" in property && write(property.value, seen);
  };
  if (Array.isArray(value)) {
    // With no holes and no further properties, "length" follows the last index and ends the keys.
    const isDense = keys.length === value.length + 1 && keys.pop() === "length";
    if (prototype !== Array.prototype || !isDense) return false;
    return (
      tag("A") &&
      count(keys.length) &&
      keys.every(writeAt) &&
      tag("$") &&
      count(0) &&
      count(keys.length)
    );
  }
  if (prototype === Date.prototype) {
    return keys.length === 0 && types.isDate(value) && tag("D") && double(value.getTime());
  }
  const writeEntry = (key: string | symbol) => write(key, seen) && writeAt(key);
  return (
    prototype === Object.prototype &&
    tag("o") &&
    keys.every(writeEntry) &&
    tag("{") &&
    count(keys.length)
  );
}

/** Only Latin-1, one byte a character. */
function writeString(text: string): boolean {
  if (text.length > MAX_BYTES) return false;
  tag('"');
  count(text.length);
  for (let i = 0; i < text.length; i++) {
    if (text.charCodeAt(i) > 0xff) return false;
    bytes[length++] = text.charCodeAt(i);
  }
  return true;
}

function tag(letter: string): true {
  bytes[length++] = letter.charCodeAt(0);
  return true;
}

/** Seven bits a byte, the lowest first. The eighth says that more follow. */
function count(unsigned: number): true {
  let rest = unsigned >>> 0;
  for (; rest >= 0x80; rest >>>= 7) bytes[length++] = rest | 0x80;
  bytes[length++] = rest;
  return true;
}

function double(value: number): boolean {
  if (length + 8 > MAX_BYTES) return false;
  length = bytes.writeDoubleLE(value, length);
  return true;
}
