// Hashes are unsalted, and keys are logged. A short password would be found from one in milliseconds.
import { getNamedType, isEnumType, isInputObjectType } from "graphql";
import type { Field } from "../model/field.js";
import { memoized } from "../support/maps.js";

/** Tells the passwords in a field's arguments. What a path names is none, nor is an enum's value. */
export function passwordTest({
  args,
  keyArgs,
  lockOn,
}: Field): (name: string, value: unknown) => boolean {
  const [enums, others, reached] = [new Set<string>(), new Set<string>(), new Set([args])];
  for (const inputs of reached) {
    for (const [name, input] of Object.entries(inputs)) {
      const type = getNamedType(input.type);
      (isEnumType(type) ? enums : others).add(name);
      if (isInputObjectType(type)) reached.add(type.getFields());
    }
  }
  const named = [...keyArgs, ...lockOn].flatMap((path) => [path, path.split(".").at(-1)]);
  const exempt = new Set([...named, ...[...enums].filter((name) => !others.has(name))]);
  const isNamedSo = memoized(
    (name) => /pass(word|phrase)/i.test(name) && !/(token|id)$/i.test(name) && !exempt.has(name),
  );
  return (name, value) => isNamedSo(name) && [value].flat().some((it) => typeof it === "string");
}
