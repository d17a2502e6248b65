// `mapSchema` passes each default through its type's `serialize` and `parseValue`. That mends a default
// which the schema's builder left unparsed, but spoils a parsed one unless the two undo each other.
import { Kind, astFromValue, getNamedType, getNullableType, valueFromAST } from "graphql";
import { isInputObjectType, isInterfaceType, isIntrospectionType, isLeafType } from "graphql";
import { isEnumType, isListType, isObjectType, isSpecifiedScalarType } from "graphql";
import { valueFromASTUntyped } from "graphql";
import type { GraphQLArgument, GraphQLInputField, GraphQLInputObjectType } from "graphql";
import type { GraphQLInputType, GraphQLLeafType, GraphQLNamedType } from "graphql";
import type { GraphQLSchema, ValueNode } from "graphql";
import { Hasher } from "../identity/hash.js";
import { isPlainObject } from "../support/values.js";

/** A default or a part of one: in the original schema, in the copy, and in the SDL if there is any. */
interface Forms {
  type: GraphQLInputType;
  given: unknown;
  mapped: unknown;
  literal: ValueNode | undefined;
}
type Values = Record<string, unknown>;

/** Gives the copy the original's defaults back, except for the parts that provably needed parsing. */
export function settleDefaults(copy: GraphQLSchema, original: GraphQLSchema): void {
  for (const type of Object.values(original.getTypeMap())) {
    const inputs = inputsOf(type);
    if (inputs.every(({ defaultValue }) => defaultValue === undefined)) continue;
    inputsOf(copy.getType(type.name)!).forEach((input, index) => {
      const { defaultValue: given, astNode } = inputs[index]!;
      if (given === input.defaultValue) return;
      const literal = astNode?.defaultValue;
      const forms = { type: input.type, given, mapped: input.defaultValue, literal };
      input.defaultValue = settled(forms, mended(forms));
    });
  }
}

function settled({ type, given, mapped }: Forms, mend: unknown): unknown {
  if (mend !== undefined) return mend;
  // A built-in scalar only gives a default its proper form, such as "1" for the ID 1. Resolvers and
  // stored hashes rely on that form.
  return given !== mapped && isSpecifiedScalarType(getNamedType(type)) ? mapped : given;
}

/**
 * Undefined if no part needed parsing. Each part is judged alone, since one default can hold both an
 * unparsed enum and an amount that must not be converted again.
 */
function mended(forms: Forms): unknown {
  const { given, mapped } = forms;
  if (given === mapped || mapped === undefined) return undefined;
  const type = getNullableType(forms.type);
  if (isLeafType(type)) return wasUnparsed(type, forms) ? mapped : undefined;

  const names = Object.keys(mapped as object);
  const parts = names.map((name) => partOf(forms, name));
  const mends = parts.map(mended);
  if (mends.every((it) => it === undefined)) return undefined;
  const values = parts.map((part, index) => settled(part, mends[index]));
  return isListType(type) ? values : Object.fromEntries(names.map((it, i) => [it, values[i]]));
}

/** An item of a list, or a field of an input object. */
function partOf({ type: whole, given, mapped, literal }: Forms, name: string): Forms {
  const type = getNullableType(whole);
  const part = (value: unknown) => (value as Values)[name];
  if (isListType(type)) {
    // GraphQL takes a single value for a list of one.
    const item = Array.isArray(given) ? part(given) : given;
    const text = literal?.kind === Kind.LIST ? literal.values[Number(name)] : literal;
    return { type: type.ofType, given: item, mapped: part(mapped), literal: text };
  }
  const field = (type as GraphQLInputObjectType).getFields()[name]!;
  const written = literal?.kind === Kind.OBJECT ? literal.fields : [];
  // A field that the literal leaves out has its own default.
  const text = written.find((it) => it.name.value === name)?.value ?? field.astNode?.defaultValue;
  return { type: field.type, given: part(given), mapped: part(mapped), literal: text };
}

function wasUnparsed(type: GraphQLLeafType, { given, mapped, literal }: Forms): boolean {
  // An instance is parsed already. Neither it nor an enum needs the slow tests below.
  const isInstance = typeof given === "object" && !isPlainObject(given!) && !Array.isArray(given);
  if (isInstance && given!.constructor === (mapped as object | null)?.constructor) return false;
  if (isEnumType(type)) {
    const isValue = (value: unknown) => type.getValues().some((it) => it.value === value);
    return !isValue(given) && isValue(mapped);
  }
  if (isSpecifiedScalarType(type)) return false;
  // A scalar that was filled in after the schema was built may parse only variables.
  const isParsedFrom = (raw: unknown) =>
    areEqual(given, raw) && holds(() => areEqual(mapped, type.parseValue(raw)));
  const isOfLiteral = (it: ValueNode) =>
    areEqual(mapped, valueFromAST(it, type)) || isParsedFrom(valueFromASTUntyped(it));
  // Null prints whatever the type, so it proves nothing.
  const canPrint = (value: unknown) => value !== null && holds(() => astFromValue(value, type));
  return (literal && isOfLiteral(literal)) || (!canPrint(given) && canPrint(mapped));
}

function holds(test: () => unknown): boolean {
  try {
    return Boolean(test());
  } catch {
    return false;
  }
}

/** By hash, which ignores null prototypes, and never takes two objects with private fields for equal. */
function areEqual(a: unknown, b: unknown): boolean {
  if (typeof a !== "object") return a === b;
  const hash = new Hasher().tryHash(a);
  return hash !== undefined && hash === new Hasher().tryHash(b);
}

/** All that can have a default in a type, in the order of its declaration. */
function inputsOf(type: GraphQLNamedType): (GraphQLArgument | GraphQLInputField)[] {
  if (isInputObjectType(type)) return Object.values(type.getFields());
  const hasArguments = (isObjectType(type) || isInterfaceType(type)) && !isIntrospectionType(type);
  return hasArguments ? Object.values(type.getFields()).flatMap(({ args }) => args) : [];
}
