import type { GraphQLObjectType, GraphQLSchema } from "graphql";

type Subschema = { transformedSchema?: GraphQLSchema; executor?: unknown };

/**
 * Whether stitching hands this field straight to a subschema in this process. Its guard is then the
 * one to act: it sees the whole result, where the gateway sees only what one client selected.
 */
export function isStitchedFromHere(schema: GraphQLSchema, type: string, field: string): boolean {
  const resolverIn = (it: GraphQLSchema | undefined) =>
    (it?.getType(type) as Partial<GraphQLObjectType> | undefined)?.getFields?.()[field]?.resolve;
  const stitching = schema.extensions.stitchingInfo as
    { subschemaMap?: Map<unknown, Subschema> } | undefined;
  const resolve = resolverIn(schema);
  return [...(stitching?.subschemaMap?.values() ?? [])].some(
    ({ transformedSchema, executor }) =>
      resolve && !executor && resolverIn(transformedSchema) === resolve,
  );
}
