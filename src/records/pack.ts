import { types } from "node:util";
import { serialize } from "node:v8";
import type { Classes, ListedClass } from "../model/classes.js";
import { isThenable, ignore } from "../support/maybe-async.js";
import { messageOf, propertyOf } from "../support/messages.js";
import { isBuiltIn, isPlainObject } from "../support/values.js";
import { hasHiddenState } from "./hidden-state.js";

/** A result in a record (docs/storage.md). It is `classed` if it holds an instance of a listed class. */
export interface Packed {
  result?: string;
  classed?: string;
}

/**
 * What `classed` holds (docs/storage.md). In `value`, each instance has a stand-in: a plain copy if its
 * class has no `encode` (we call that class bare), or else `[what encode returned]`. The two lists give
 * the class name of each stand-in.
 */
export type Classed = [value: unknown, bare: [string, object][], encoded: [string, unknown[]][]];

const MAX_BYTES = 2 ** 20;

const HIDDEN_STATE = "keeps state outside its properties";
const PLAIN_COPY = "Return a plain object with the values that clients need.";

/** The advice for an error from `pack`. An error that carries none was thrown by an `encode`. */
export function cureFor(error: unknown): string {
  const cure = propertyOf(error, "cure");
  return typeof cure === "string" ? cure : "Have encode return plain data.";
}

function unstorable(fault: string, cure: string): Error {
  return Object.assign(new Error(fault), { cure });
}

/** Throws, with the place and the reason, unless `unpack` would give the same value back. */
export function pack(value: unknown, classes: Classes): Packed {
  const flattener = new Flattener(classes);
  const classed: Classed = [flattener.flatten(value), flattener.bare, flattener.encoded];
  const isPlain = flattener.bare.length + flattener.encoded.length === 0;
  const bytes = forAnyNode(serialize(isPlain ? value : classed));
  if (bytes.length > MAX_BYTES) throw unstorable("it is over 1 MiB", "Return less.");
  return isPlain ? { result: bytes.toString("base64") } : { classed: bytes.toString("base64") };
}

/** A newer V8 writes its format as 16, which Node 20 refuses. All but a Float16Array is as in 15. */
export function forAnyNode<Bytes extends Uint8Array>(bytes: Bytes): Bytes {
  if (bytes[0] === 0xff && bytes[1] === 16) bytes[1] = 15;
  return bytes;
}

/** Calls an entry's `encode` or `decode`. */
export function convert(listed: ListedClass, method: "encode" | "decode", value: unknown): unknown {
  const name = `classes.${listed.name}.${method}`;
  let converted;
  try {
    converted = listed.coding![method](value);
  } catch (cause) {
    throw new Error(`${name} failed: ${messageOf(cause)}`, { cause });
  }
  if (converted instanceof Promise) converted.catch(ignore);
  if (isThenable(converted)) throw new Error(`${name} returned a promise, but must be synchronous`);
  return requireValue(converted, name);
}

/** A row that `decode` did not find must not be replayed as a payment that gave null. */
export function requireValue(value: unknown, method: string): unknown {
  if (value === null || value === undefined) throw new Error(`${method} returned ${value}`);
  return value;
}

/** A name that the user will know. Prisma's Decimal class is named "i", and a Mongoose model "model". */
function nameOf(instance: object): string {
  const own = instance.constructor as { name: string; modelName?: unknown };
  const names = [own.name, own.modelName, propertyOf(instance, Symbol.toStringTag)];
  const telling = names.find((it): it is string => typeof it === "string" && /^[A-Z]../.test(it));
  return telling ?? (own.name || "an unnamed class");
}

/** What keeps an instance from being stored as a copy of its own properties, if they show it. */
function whyNotBare(instance: object): string | undefined {
  if (Object.keys(instance).length === 0) return HIDDEN_STATE;
  for (const key of Reflect.ownKeys(instance)) {
    const property = Object.getOwnPropertyDescriptor(instance, key)!;
    if (isHidden(key, property)) return `has a getter or a hidden property (${String(key)})`;
    const type = typeof property.value;
    if (type === "function" || type === "symbol") return `holds a ${type} (${String(key)})`;
  }
  return undefined;
}

function isHidden(key: string | symbol, property: PropertyDescriptor): boolean {
  return typeof key === "symbol" || !property.enumerable || !("value" in property);
}

/** Copies a value as plain data. Node's serializer would silently drop what this one refuses. */
class Flattener {
  readonly bare: Classed[1] = [];
  readonly encoded: Classed[2] = [];
  readonly #copies = new Map<object, unknown>();
  readonly #path: (string | symbol)[] = [];

  constructor(private readonly classes: Classes) {}

  flatten(value: unknown): unknown {
    if (typeof value === "function" || typeof value === "symbol") {
      this.#refuse(`is a ${typeof value}`, "Return a value in its place, or leave it out.");
    }
    if (typeof value !== "object" || value === null) return value;
    const known = this.#copies.get(value);
    if (known) return known;

    const listed = this.classes.get(Object.getPrototypeOf(value));
    if (listed?.coding) return this.#encode(value, listed);
    if (types.isProxy(value)) this.#refuse("is a proxy", PLAIN_COPY);
    if (listed) return this.#copyBare(value, listed);
    if (Array.isArray(value) && isBuiltIn(value)) return this.#fill(value.slice(), value);
    if (!Array.isArray(value) && isPlainObject(value)) return this.#fill({}, value);
    if (!isBuiltIn(value)) this.#refuseInstance(value);
    return ArrayBuffer.isView(value) ? value : this.#copyBuiltIn(value);
  }

  #encode(instance: object, listed: ListedClass): unknown[] {
    const box: unknown[] = [];
    this.#copies.set(instance, box);
    this.encoded.push([listed.name, box]);
    box.push(this.#flattenAt("<encoded>", convert(listed, "encode", instance)));
    return box;
  }

  #copyBare(instance: object, listed: ListedClass): object {
    const fault = hasHiddenState(instance) ? HIDDEN_STATE : whyNotBare(instance);
    if (fault) {
      this.#refuse(
        `${fault}, so classes.${listed.name} needs an encode`,
        "Give that entry an encode and a decode.",
      );
    }
    const copy = {};
    this.bare.push([listed.name, copy]);
    return this.#fill(copy, instance);
  }

  #fill(copy: object, value: object): object {
    this.#copies.set(value, copy);
    for (const key of Reflect.ownKeys(value)) {
      if (key === "length" && Array.isArray(value)) continue;
      const property = Object.getOwnPropertyDescriptor(value, key)!;
      if (isHidden(key, property)) {
        this.#refuse("is a getter or a hidden property", PLAIN_COPY, key);
      }
      const item = this.#flattenAt(key, property.value);
      // With no class to stand in for, the value itself is stored.
      if (this.classes.size === 0) continue;
      if (key === "__proto__") Object.defineProperty(copy, key, { ...property, value: item });
      else (copy as Record<PropertyKey, unknown>)[key] = item;
    }
    return copy;
  }

  /** A date, a map, a set or an ArrayBuffer. */
  #copyBuiltIn(value: object): object {
    // A fake clock gives each of its dates a `constructor` of its own.
    const extra = Reflect.ownKeys(value).find((key) => key !== "constructor");
    if (extra !== undefined) this.#refuse("is a property that would be lost", PLAIN_COPY, extra);
    if (types.isMap(value)) {
      const copy = new Map();
      this.#copies.set(value, copy);
      for (const [key, item] of value) {
        copy.set(this.#flattenAt("<key>", key), this.#flattenAt("<value>", item));
      }
      return copy;
    }
    if (!types.isSet(value)) return value;
    const copy = new Set();
    this.#copies.set(value, copy);
    for (const item of value) copy.add(this.#flattenAt("<item>", item));
    return copy;
  }

  #flattenAt(step: string | symbol, value: unknown): unknown {
    if (typeof value === "string" || typeof value === "number") return value;
    this.#path.push(step);
    const copy = this.flatten(value);
    this.#path.pop();
    return copy;
  }

  #refuseInstance(value: object): never {
    if (isThenable(value)) this.#refuse("is a promise", "Await it before you return the result.");
    const prototype = Object.getPrototypeOf(value) as object | null;
    // The decimal libraries put `constructor` on each instance, and not on the prototype.
    const isMadeByClass = prototype && propertyOf(value.constructor, "prototype") === prototype;
    if (!prototype || !(isMadeByClass || Object.hasOwn(prototype, "constructor"))) {
      this.#refuse("inherits from an object that is no class", PLAIN_COPY);
    }
    const name = nameOf(isMadeByClass ? value : prototype);
    const cure = `Add ${name} to classes${whyNotBare(value) ? ", with an encode and a decode" : ""}.`;
    this.#refuse(`is an instance of ${name}, which is not in classes`, cure);
  }

  #refuse(fault: string, cure: string, ...lastStep: (string | symbol)[]): never {
    const steps = [...this.#path, ...lastStep].map(String);
    const path = steps.map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step}`)).join("");
    throw unstorable(`result${path} ${fault}`, cure);
  }
}
