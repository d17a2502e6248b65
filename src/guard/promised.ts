// The promises in a result that graphql is about to await, as in `{ order: createOrder() }`.
import { types } from "node:util";
import { GraphQLIncludeDirective, GraphQLSkipDirective, Kind, getDirectiveValues } from "graphql";
import { isAbstractType, isObjectType } from "graphql";
import type { FieldNode, GraphQLDirective, GraphQLResolveInfo } from "graphql";
import type { NamedTypeNode, SelectionNode } from "graphql";
import { entryOf } from "../support/maps.js";
import { ignore, orElse } from "../support/maybe-async.js";
import { dataIn } from "../support/values.js";

type Info = GraphQLResolveInfo;
type Test = (node: SelectionNode, condition?: NamedTypeNode) => boolean;

/** The names of the result's own properties that hold a native promise, and are selected and not deferred. */
export function promisedNames(result: unknown, info: Info): string[] {
  if (typeof result !== "object" || result === null || !info.fieldNodes?.[0]?.selectionSet) {
    return [];
  }
  if (!heedRejections(result, info.fieldNodes, info)) return [];
  const fields = fieldsBelow(info.fieldNodes, info, isAwaited(dataIn(result, "__typename"), info));
  return fields.map(({ name }) => name.value).filter((it) => types.isPromise(dataIn(result, it)));
}

/**
 * graphql listens to a selected promise at once, but the guard holds the result back. One that rejected
 * meanwhile, at any depth, would end the process. Answers whether a property holds a promise.
 */
function heedRejections(value: unknown, nodes: readonly FieldNode[], info: Info): boolean {
  if (typeof value !== "object" || value === null) return false;
  const heed = (it: unknown) => heedRejections(it, nodes, info);
  if (types.isPromise(value)) value.then((it) => orElse(heed, it, false), ignore);
  else if (Array.isArray(value)) value.forEach(heed);
  let hasPromise = false;
  // Each property is entered once, however many aliases and fragments select it.
  let nested: Map<unknown, FieldNode[]> | undefined;
  for (const field of fieldsBelow(nodes, info)) {
    const property = dataIn(value, field.name.value);
    if (typeof property !== "object") continue;
    hasPromise ||= types.isPromise(property);
    entryOf((nested ??= new Map<unknown, FieldNode[]>()), property, () => []).push(field);
  }
  nested?.forEach((fields, property) => heedRejections(property, fields, info));
  return hasPromise;
}

/** The fields that these select, also through fragments. */
function fieldsBelow(nodes: readonly FieldNode[], info: Info, counts?: Test): FieldNode[] {
  const fields: FieldNode[] = [];
  let entered: Set<object> | undefined;
  const add = (node: SelectionNode) => {
    if (node.kind === Kind.FIELD) return void ((counts?.(node) ?? true) && fields.push(node));
    const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : info.fragments[node.name.value];
    if (!fragment || entered?.has(fragment)) return;
    if (counts && !counts(node, fragment.typeCondition)) return;
    (entered ??= new Set()).add(fragment);
    fragment.selectionSet.selections.forEach(add);
  };
  for (const { selectionSet } of nodes) selectionSet?.selections.forEach(add);
  return fields;
}

function isAwaited(typeName: unknown, { schema, variableValues }: Info): Test {
  const type = schema.getType(String(typeName));
  return (node, condition) => {
    const argumentsOf = (directive: GraphQLDirective | null | undefined) =>
      directive ? getDirectiveValues(directive, node, variableValues) : undefined;
    const defer = argumentsOf(schema.getDirective("defer"));
    const isLeftOut =
      argumentsOf(GraphQLSkipDirective)?.if || argumentsOf(GraphQLIncludeDirective)?.if === false;
    if (isLeftOut || (defer && defer.if !== false)) return false;
    // Without a __typename, graphql has yet to find the type, and any fragment may apply.
    const on = condition && schema.getType(condition.name.value);
    if (!on || !isObjectType(type)) return true;
    return on === type || (isAbstractType(on) && schema.isSubType(on, type));
  };
}
