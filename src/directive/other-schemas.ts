// What a transform can learn of other schemas that guard the same field. guard/delegation.ts uses it.
import type { GraphQLObjectType, GraphQLSchema } from "graphql";
import type { Field } from "../model/field.js";
import type { LockStore } from "../stores/lock-store.js";
import { processWide } from "../support/process-wide.js";

type Subschema = { transformedSchema?: GraphQLSchema; executor?: unknown };
type Twins = { exist: boolean; firstResolver: WeakRef<object> };

const twinsByStore = processWide("twins", () => new WeakMap<LockStore, Map<string, Twins>>());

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

/** A schema that is merely rebuilt has the same resolver, and cannot be delegating to the old one. */
export function twinsOf({ name, prefix }: Field, resolve: object, store: LockStore): Twins {
  const byField = twinsByStore.get(store) ?? new Map<string, Twins>();
  twinsByStore.set(store, byField);
  const twins = byField.get(name + prefix) ?? { exist: false, firstResolver: new WeakRef(resolve) };
  byField.set(name + prefix, twins);
  twins.exist ||= twins.firstResolver.deref() !== resolve;
  return twins;
}
