import { getNamedType, isIntrospectionType, isSpecifiedScalarType } from "graphql";
import { isInputObjectType, isInterfaceType, isObjectType } from "graphql";
import type { GraphQLArgument, GraphQLInputField, GraphQLNamedType, GraphQLSchema } from "graphql";

/**
 * `mapSchema` passes each default through its scalar's `serialize` and `parseValue`, which changes it
 * unless the one undoes the other. This gives the copy the original's defaults back.
 */
export function restoreDefaults(copy: GraphQLSchema, original: GraphQLSchema): void {
  for (const type of Object.values(original.getTypeMap())) {
    const given = inputsOf(type);
    if (given.every(({ defaultValue }) => defaultValue === undefined)) continue;
    const copies = inputsOf(copy.getType(type.name)!);
    given.forEach(({ type, defaultValue }, index) => {
      // A built-in scalar only gives a default its proper form, such as "1" for the ID 1. Resolvers and
      // stored hashes rely on that form.
      if (!isSpecifiedScalarType(getNamedType(type))) copies[index]!.defaultValue = defaultValue;
    });
  }
}

/** All that can have a default in a type, in the order of its declaration. */
function inputsOf(type: GraphQLNamedType): (GraphQLArgument | GraphQLInputField)[] {
  if (isInputObjectType(type)) return Object.values(type.getFields());
  const hasArguments = (isObjectType(type) || isInterfaceType(type)) && !isIntrospectionType(type);
  return hasArguments ? Object.values(type.getFields()).flatMap(({ args }) => args) : [];
}
