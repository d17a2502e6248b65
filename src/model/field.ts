import type { GraphQLInputType, GraphQLResolveInfo } from "graphql";
import type { DebounceArguments, DebounceCodec } from "./types.js";

/** The arguments of one use of the directive, with their defaults filled in. */
export type DirectiveArguments = Pick<DebounceArguments, "anonymous"> & {
  [Name in Exclude<keyof DebounceArguments, "anonymous">]: ListIfAllowed<
    NonNullable<DebounceArguments[Name]>
  >;
};
type ListIfAllowed<T> = readonly string[] extends T ? readonly string[] : T;

/** A field's arguments, or the fields of an input. */
export type Inputs = Record<string, { type: GraphQLInputType }>;

/** One guarded field: its directive's arguments, and what the schema says about it. */
export interface Field extends DirectiveArguments {
  /** Such as "Mutation.pay". */
  name: string;
  fieldName: string;
  directiveName: string;
  args: Inputs;
  isRoot: boolean;
  isMutation: boolean;
  /** How many lists deep the field's type is. */
  listDepth: number;
  codec: DebounceCodec | undefined;
  /** The warnings that have been given, about any field on its store. */
  warned?: Set<string>;
}

/** What the transformer notes in a field's extensions, by directive name. */
export type Marks = Record<string, { name: string; depth: number; isManual: boolean }>;
export const MARKS = "guardedByDebounce";

export function marksIn(extensions: object | null | undefined): Marks {
  return (extensions as Record<string, Marks> | undefined)?.[MARKS] ?? {};
}

/** Whether graphql made this `info` for a field that is guarded under `manual`. */
export function isManualField({ parentType, fieldName }: Partial<GraphQLResolveInfo>): boolean {
  const marks = marksIn(parentType?.getFields?.()[fieldName!]?.extensions);
  return Object.values(marks).some(({ isManual }) => isManual);
}
