// graphql-jit, which Mercurius switches to for a frequent query, gives null for an omitted variable
// inside an input literal. graphql-js leaves that field out, or gives its default.
import { Kind, coerceInputValue, getNullableType, valueFromAST, visit } from "graphql";
import { isInputObjectType, isListType } from "graphql";
import type { GraphQLInputField, GraphQLInputType, NameNode, ValueNode } from "graphql";
import type { DebounceCall } from "../model/types.js";

type Values = Record<string, unknown>;
type Input = Pick<GraphQLInputField, "name" | "type" | "defaultValue"> & {
  default?: { literal?: ValueNode; value?: unknown };
};
type Literals = readonly { name: NameNode; value: ValueNode }[];

/** The arguments as graphql-js would have given them, so that one request always has one hash. */
export function interpretedArguments({ args, info }: DebounceCall): Values {
  // graphql-js names the type at each step of the path, and graphql-jit does not.
  const literals = info.path?.typename === undefined && info.fieldNodes?.[0]?.arguments;
  const field = literals && info.parentType?.getFields()[info.fieldName];
  return field ? restoreEach(literals, field.args, args, info.variableValues) : args;
}

function restoreEach(
  literals: Literals,
  inputs: readonly Input[],
  given: Values,
  variables: Values,
): Values {
  const values = { ...given };
  for (const { name, value: literal } of literals) {
    const input = inputs.find((candidate) => candidate.name === name.value);
    if (!input || given[input.name] === undefined) continue;
    const isOmitted = literal.kind === Kind.VARIABLE && variables[literal.name.value] === undefined;
    values[input.name] =
      isOmitted && given[input.name] === null
        ? defaultOf(input)
        : restore(literal, input.type, given[input.name], variables);
    if (values[input.name] === undefined) delete values[input.name];
  }
  return values;
}

function restore(
  literal: ValueNode,
  of: GraphQLInputType,
  value: unknown,
  variables: Values,
): unknown {
  const type = getNullableType(of);
  if (literal.kind === Kind.VARIABLE || typeof value !== "object" || value === null) return value;
  if (isListType(type) && Array.isArray(value)) {
    const items = literal.kind === Kind.LIST ? literal.values : [literal];
    return value.map((item: unknown, i) =>
      items[i] ? restore(items[i], type.ofType, item, variables) : item,
    );
  }
  if (isInputObjectType(type) && literal.kind === Kind.OBJECT) {
    return restoreEach(literal.fields, Object.values(type.getFields()), value as Values, variables);
  }
  // A custom scalar's literal was parsed once, when the query was compiled, without its variables.
  let hasVariable = false;
  visit(literal, { Variable: () => void (hasVariable = true) });
  return hasVariable ? valueFromAST(literal, type, variables) : value;
}

function defaultOf({ type, defaultValue, default: given }: Input): unknown {
  // graphql 17 keeps a default as it was written, and coerces it on use.
  if (!given) return defaultValue;
  return given.literal ? valueFromAST(given.literal, type) : coerceInputValue(given.value, type);
}
