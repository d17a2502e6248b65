// Tells kinds of values apart by their prototypes. A host or a minifier may have changed their names.
import { types } from "node:util";
import { propertyOf } from "./messages.js";

/** Also true of an object with no prototype, and of one from another realm. */
export function isPlainObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return (
    prototype === null ||
    prototype === Object.prototype ||
    (Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, "isPrototypeOf"))
  );
}

/** An array, date, map, set or bytes of any realm, but no instance of a subclass. */
export function isBuiltIn(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return false;
  if (Array.isArray(value)) return Array.isArray(prototype);
  if (types.isTypedArray(value)) {
    return prototype === Buffer.prototype || Object.hasOwn(prototype, "BYTES_PER_ELEMENT");
  }
  // A fake clock puts a subclass in the place of Date.
  if (types.isDate(value)) return prototype === Date.prototype || isPlainObject(prototype);
  // A built-in's prototype inherits straight from Object's, and that of a subclass does not.
  const isContainer = types.isMap(value) || types.isSet(value) || types.isArrayBuffer(value);
  return isContainer && isPlainObject(prototype);
}

/**
 * What the object's `toString` says. Undefined if it has none, or if that gives no string or only a
 * default text such as "[object Object]".
 */
export function stringFormOf(value: object): string | undefined {
  const form =
    typeof value.toString === "function" && (value as { toString(): unknown }).toString();
  return typeof form === "string" && !form.startsWith("[object ") ? form : undefined;
}

/**
 * JavaScript has no way to list private fields, so this one test has to read source text. It looks
 * for their syntax, which minifiers keep, and for the helpers that compilers put in their place.
 */
export function mentionsPrivateFields(code: unknown): boolean {
  const source = typeof code === "function" ? Function.prototype.toString.call(code) : "";
  return /\.#[\p{ID_Start}_$]|__privateAdd(?![a-zA-Z])|_class_?[pP]rivate_?[fF]ield/u.test(source);
}

export function hasPrivateFields(value: object): boolean {
  return prototypesOf(value).some(({ constructor }) => mentionsPrivateFields(constructor));
}

/** An own property's value, without calling a getter. */
export function dataIn(holder: object, name: string): unknown {
  return Object.getOwnPropertyDescriptor(holder, name)?.value;
}

export function prototypesOf(value: object): object[] {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype ? [prototype, ...prototypesOf(prototype)] : [];
}

// graphql-tools puts this on each object that it got from a subschema.
const FROM_SUBSCHEMA = Symbol.for("subschemaErrors");

export function isFromSubschema(value: unknown): value is object {
  return Boolean(propertyOf(value, FROM_SUBSCHEMA));
}
