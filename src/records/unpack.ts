import { types } from "node:util";
import { deserialize } from "node:v8";
import type { Classes, ListedClass } from "../model/classes.js";
import { convert, forAnyNode, type Classed, type Packed } from "./pack.js";

/** Throws, with the reason, if this server cannot make the value that was packed. */
export function unpack({ result, classed }: Packed, classes: Classes): unknown {
  // Typed arrays come back as views of this memory, so it must not be Node's shared pool.
  const bytes = new Uint8Array(Buffer.from((classed ?? result)!, "base64"));
  const stored: unknown = deserialize(forAnyNode(bytes));
  if (classed === undefined) return stored;

  const [value, bare, encoded] = stored as Classed;
  for (const [name, instance] of bare) {
    Object.setPrototypeOf(instance, entryFor(name, false, classes).prototype);
  }
  const boxes = encoded.map(([name, box]) => [box, entryFor(name, true, classes)] as const);
  return new Decoder(new Map(boxes)).decodeIn(value, new Set());
}

function entryFor(name: string, isEncoded: boolean, classes: Classes): ListedClass {
  const listed = [...classes.values()].find((it) => it.name === name);
  if (!listed) throw new Error(`it holds a ${name}, which is not in this server's classes`);
  if (isEncoded === (listed.coding !== undefined)) return listed;
  throw new Error(`its ${name} was stored ${isEncoded ? "with" : "without"} an encode`);
}

/** Puts instances in the place of what `encode` made of them, from the inside out. */
class Decoder {
  readonly #started = new Set<object>();
  readonly #instances = new Map<object, unknown>();
  readonly #made = new Set<unknown>();

  constructor(private readonly boxes: Map<object, ListedClass>) {}

  decodeIn(value: unknown, seen: Set<object>): unknown {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
    if (this.boxes.has(value)) return this.#instances.get(value) ?? this.#open(value as unknown[]);
    if (seen.has(value) || this.#made.has(value)) return value;
    seen.add(value);
    const decode = (item: unknown) => this.decodeIn(item, seen);
    if (types.isMap(value)) {
      const entries = [...value].map((entry) => entry.map(decode));
      value.clear();
      for (const [key, item] of entries) value.set(key, item);
    } else if (types.isSet(value)) {
      const items = [...value].map(decode);
      value.clear();
      for (const item of items) value.add(item);
    } else {
      const holder = value as Record<string, unknown>;
      for (const key of Object.keys(holder)) holder[key] = decode(holder[key]);
    }
    return value;
  }

  #open(box: unknown[]): unknown {
    const listed = this.boxes.get(box)!;
    if (this.#started.has(box)) {
      throw new Error(`what classes.${listed.name}.encode returned leads back to its instance`);
    }
    this.#started.add(box);
    // This starts with a new `seen`. An object that is still being decoded further out would otherwise
    // be skipped, and reach `decode` half done.
    const instance = convert(listed, "decode", this.decodeIn(box[0], new Set()));
    this.#instances.set(box, instance);
    this.#made.add(instance);
    return instance;
  }
}
