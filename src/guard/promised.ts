// The promises in a result that graphql is about to await, as in `{ order: createOrder() }`.
import { types } from "node:util";
import { GraphQLIncludeDirective, GraphQLSkipDirective, Kind, getDirectiveValues } from "graphql";
import { isAbstractType, isObjectType } from "graphql";
import type { GraphQLDirective, GraphQLResolveInfo, NamedTypeNode, SelectionNode } from "graphql";
import { dataIn } from "../support/values.js";

/** The names of the result's own properties that hold a native promise, and are selected and not deferred. */
export function promisedNames(result: unknown, info: Partial<GraphQLResolveInfo>): string[] {
  if (typeof result !== "object" || result === null || !info.fieldNodes?.[0]?.selectionSet) {
    return [];
  }
  const names = Object.keys(result).filter((name) => {
    const value = dataIn(result, name);
    return typeof value === "object" && types.isPromise(value);
  });
  if (names.length === 0) return names;
  const selected = selectedNames(info as GraphQLResolveInfo, dataIn(result, "__typename"));
  return names.filter((name) => selected.has(name));
}

function selectedNames(info: GraphQLResolveInfo, typeName: unknown): Set<string> {
  const { schema, fragments, fieldNodes, variableValues } = info;
  const type = schema.getType(String(typeName));
  // Without a __typename, graphql has yet to find the type, and any fragment may apply.
  const applies = (condition: NamedTypeNode | undefined) => {
    const on = condition && schema.getType(condition.name.value);
    return (
      !on ||
      !isObjectType(type) ||
      on === type ||
      (isAbstractType(on) && schema.isSubType(on, type))
    );
  };
  const names = new Set<string>();
  const selections = new Set<SelectionNode>(
    fieldNodes.flatMap((it) => it.selectionSet!.selections),
  );
  for (const node of selections) {
    const argumentsOf = (directive: GraphQLDirective | null | undefined) =>
      directive ? getDirectiveValues(directive, node, variableValues) : undefined;
    const defer = argumentsOf(schema.getDirective("defer"));
    const isLeftOut =
      argumentsOf(GraphQLSkipDirective)?.if || argumentsOf(GraphQLIncludeDirective)?.if === false;
    if (isLeftOut || (defer && defer.if !== false)) continue;
    if (node.kind === Kind.FIELD) names.add(node.name.value);
    else {
      const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : fragments[node.name.value];
      if (fragment && applies(fragment.typeCondition)) {
        fragment.selectionSet.selections.forEach((it) => selections.add(it));
      }
    }
  }
  return names;
}
