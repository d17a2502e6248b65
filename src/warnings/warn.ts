import type { Field } from "../model/field.js";
import { processWide } from "../support/process-wide.js";
import { CATALOGUE } from "./catalogue.js";
import { announce } from "./listeners.js";

type Code = keyof typeof CATALOGUE;
type Details<C extends Code> = Parameters<(typeof CATALOGUE)[C]>;

const aboutSchemas = processWide("schemaWarnings", () => new Set<string>());

/** Warns of something that belongs to no field. The caller sees to it that this does not repeat. */
export function warn<C extends Code>(code: C, ...details: Details<C>): void {
  announce({ code, message: textOf(code, details) });
}

/** Warns of a field, once per code and store, even if its schema is rebuilt for each request. */
export function warnOnce<C extends Code>(field: Field, code: C, ...details: Details<C>): void {
  const name = `${code} ${field.directiveName} ${field.name}`;
  if (field.warned!.has(name)) return;
  field.warned!.add(name);
  const message = `@${field.directiveName} on ${field.name}: ${textOf(code, details)}`;
  announce({ code, message, field: field.name });
}

/** Warns of a whole schema, once even if that is rebuilt for each request. */
export function warnOfSchema<C extends Code>(code: C, ...details: Details<C>): void {
  const message = textOf(code, details);
  if (aboutSchemas.has(message)) return;
  aboutSchemas.add(message);
  announce({ code, message });
}

function textOf(code: Code, details: unknown[]): string {
  return (CATALOGUE[code] as (...details: unknown[]) => string)(...details);
}
