// The text that is hashed is a stored format (docs/storage.md). If it changed, old and new servers
// would make different keys for one call.
import { types } from "node:util";
import type { Classes } from "../model/classes.js";
import { DebounceError } from "../model/errors.js";
import { memoized } from "../support/maps.js";
import { ignore } from "../support/maybe-async.js";
import { hasPrivateFields, isPlainObject, stringFormOf } from "../support/values.js";
import { ShortText, hashText, isShortened, sha256, shorten } from "./digest.js";
import { LongTexts } from "./long-texts.js";

const MAX_DEPTH = 100;
const LONG_STRING = 256;
export const STEPS_WORTH_REMEMBERING = 32;
/** A failure can come early in a large value, so it always counts as worth remembering. */
const STEPS_PER_FAILURE = 1000;
const UNCOMPARABLE = new Error("The value cannot be compared.");
const TOO_DEEP = new Error("The value is nested too deep.");

const labelOf = memoized((key) => `${JSON.stringify(key)}:`);

export interface HashOptions {
  /** A property that passes this is left out. */
  isPassword?: (name: string, value: unknown) => boolean;
  /** A getter may load rows. With this, a value that has one cannot be compared. */
  refusesGetters?: boolean;
}

/** An object's text, or the error that reading it gave and how deep it then lay. */
type Reading = string | { error: unknown; depth: number };

/**
 * Hashes values. A request can name one large variable thousands of times, so whatever took long to
 * read is remembered, and the work stays in proportion to the request's size.
 */
export class Hasher {
  /** All the work so far: one step per value read, and more for a long text or a failure. */
  steps = 0;
  /** Grows with each hash from which a password was left out. */
  passwords = 0;
  #rememberedSteps = 0;
  #cyclesMet = 0;
  /** How many of the ancestors would skip the property that is being read, if it failed. */
  #skippers = 0;
  readonly #ancestors: object[] = [];
  #objects: Map<object, { reading: Reading; hasPassword: boolean }> | undefined;
  #longTexts: LongTexts | undefined;

  constructor(
    private readonly classes: Classes = new Map(),
    private readonly options: HashOptions = {},
  ) {}

  /** Undefined if the value holds something that cannot be compared. */
  hash(value: unknown): string | undefined {
    try {
      return sha256(this.#encode(value));
    } catch (error) {
      if (error === TOO_DEEP) throw new DebounceError("DEBOUNCE_INPUT_TOO_DEEP");
      return undefined;
    }
  }

  /** Like `hash`, but a value that is nested too deep gives undefined and no error. */
  tryHash(value: unknown): string | undefined {
    try {
      return this.hash(value);
    } catch {
      return undefined;
    }
  }

  hashText(text: string): string {
    if (text.length <= LONG_STRING) return hashText(text);
    this.steps += stepsFor(text);
    return (this.#longTexts ??= new LongTexts()).hashOf(text);
  }

  #encode(value: unknown): string {
    this.steps++;
    switch (typeof value) {
      case "string":
        if (value.length > LONG_STRING) return `#${this.hashText(value)}`;
        return shorten(JSON.stringify(value));
      case "object":
        return value === null ? "null" : this.#readOnce(value);
      case "bigint":
        return `${value}n`;
      case "function":
      case "symbol":
        throw UNCOMPARABLE;
      default:
        return Object.is(value, -0) ? "-0" : String(value);
    }
  }

  #readOnce(value: object): string {
    const depth = this.#ancestors.length;
    const { reading: known, hasPassword } = this.#objects?.get(value) ?? {};
    if (hasPassword) this.passwords++;
    if (typeof known === "string") return known;
    if (known && (known.error !== TOO_DEEP || depth >= known.depth)) throw known.error;
    if (this.#ancestors.includes(value)) {
      this.#cyclesMet++;
      throw UNCOMPARABLE;
    }
    if (depth > MAX_DEPTH) throw TOO_DEEP;

    const stepsBefore = this.steps - this.#rememberedSteps;
    const [cyclesBefore, passwordsBefore] = [this.#cyclesMet, this.passwords];
    let reading: Reading;
    this.#ancestors.push(value);
    try {
      reading = this.#read(value);
    } catch (error) {
      // A value that is too deep for a second time stays so, or a request could have it read at each depth.
      reading = { error, depth: known ? 0 : depth };
      // The steps decide what is remembered, and so what text a value in a cycle gets. A failure
      // that may be skipped must not count, or stored hashes would change.
      if (this.#skippers === 0) this.steps += STEPS_PER_FAILURE;
    }
    this.#ancestors.pop();

    const steps = this.steps - this.#rememberedSteps - stepsBefore;
    const isLong = typeof reading === "string" && isShortened(reading);
    // After a cycle, a reading depends on where it began, unless it is a failure that nothing skips.
    const holdsAnywhere =
      this.#cyclesMet === cyclesBefore || (typeof reading !== "string" && this.#skippers === 0);
    // A text that was long enough to be shortened to its hash is always remembered.
    if (isLong || (steps > STEPS_WORTH_REMEMBERING && holdsAnywhere)) {
      const hasPassword = this.passwords > passwordsBefore;
      (this.#objects ??= new Map()).set(value, { reading, hasPassword });
      this.#rememberedSteps += steps;
    }
    if (typeof reading !== "string") throw reading.error;
    return reading;
  }

  #read(value: object): string {
    const text = new ShortText();
    if (Array.isArray(value)) this.#addList(text, "[", value);
    else if (isPlainObject(value)) this.#addProperties(text, value);
    else if (types.isAnyArrayBuffer(value)) this.#addBytes(text, "ArrayBuffer", Buffer.from(value));
    else if (ArrayBuffer.isView(value)) {
      const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
      this.#addBytes(text, this.#classNameOf(value), bytes);
    } else if (types.isDate(value) || types.isMap(value) || types.isSet(value)) {
      if (types.isDate(value)) text.add(`Date(${value.getTime()})`);
      else if (types.isMap(value)) this.#addList(text, "Map[", [...value].flat());
      else this.#addList(text, "Set[", value);
      // A subclass may add to these, as a date with a time zone does.
      if (Object.keys(value).length > 0) this.#addProperties(text, value);
    } else this.#addInstance(text, value);
    return text.end();
  }

  /** What a custom scalar parsed: a Decimal, a URL, an ObjectId. */
  #addInstance(text: ShortText, value: { toJSON?: () => unknown }): void {
    // A getter may have begun a load that nobody else awaits, whose failure would end the process.
    if (types.isPromise(value)) value.catch(ignore);
    if ("then" in value || "stream" in value || Symbol.asyncIterator in value) throw UNCOMPARABLE;
    text.add(`new ${JSON.stringify(this.#classNameOf(value))}`);
    const form = typeof value.toJSON === "function" ? value.toJSON() : stringFormOf(value);
    if (form !== undefined) text.add(`(${this.#encode(form)})`);
    else if (Object.keys(value).length === 0 || hasPrivateFields(value)) throw UNCOMPARABLE;
    // toJSON may round or hide something, so the properties are hashed too. If there is such a form,
    // a property that cannot be compared, such as a formatter, is skipped and does not fail the hash.
    this.#addProperties(text, value, form !== undefined);
  }

  #addList(text: ShortText, opening: string, items: Iterable<unknown>): void {
    let comma = "";
    text.add(opening);
    for (const item of items) {
      text.add(comma + this.#encode(item));
      comma = ",";
    }
    text.add("]");
  }

  #addProperties(text: ShortText, value: object, maySkip = false): void {
    const { isPassword, refusesGetters } = this.options;
    let comma = "";
    text.add("{");
    for (const key of Object.getOwnPropertyNames(value).sort()) {
      if (refusesGetters && "get" in Object.getOwnPropertyDescriptor(value, key)!) {
        throw UNCOMPARABLE;
      }
      const property = (value as Record<string, unknown>)[key];
      if (isPassword?.(key, property)) {
        this.passwords++;
        continue;
      }
      let item = "?";
      if (maySkip) this.#skippers++;
      try {
        item = this.#encode(property);
      } catch (error) {
        if (!maySkip || error !== UNCOMPARABLE) throw error;
      } finally {
        if (maySkip) this.#skippers--;
      }
      this.steps += stepsFor(key);
      text.add(`${comma}${labelOf(key)}${item}`);
      comma = ",";
    }
    text.add("}");
  }

  #addBytes(text: ShortText, className: string, bytes: Buffer): void {
    this.steps += stepsFor(bytes);
    text.add(`${className}(${bytes.toString("hex")})`);
  }

  #classNameOf(value: object): string {
    return this.classes.get(Object.getPrototypeOf(value))?.name ?? value.constructor.name;
  }
}

/** Eight characters or bytes are about as much work as one value. */
function stepsFor({ length }: { length: number }): number {
  return length >> 3;
}
