import type { DebounceArguments, DebounceCodec } from "./types.js";

/** The arguments of one use of the directive, with their defaults filled in. */
export type DirectiveArguments = {
  [Name in keyof DebounceArguments]-?: ListIfAllowed<NonNullable<DebounceArguments[Name]>>;
};
type ListIfAllowed<T> = readonly string[] extends T ? readonly string[] : T;

/** One guarded field: its directive's arguments, and what the schema says about it. */
export interface Field extends DirectiveArguments {
  /** Such as "Mutation.pay". */
  name: string;
  typeName: string;
  fieldName: string;
  directiveName: string;
  isRoot: boolean;
  isMutation: boolean;
  /** How many lists deep the field's type is. */
  listDepth: number;
  codec: DebounceCodec | undefined;
  /** Read it with `memoryOf`. */
  memory?: FieldMemory;
}

/**
 * What this process has learned about a field. All schemas that guard the field on one store share
 * it, so a schema that is rebuilt for each request does not start afresh. An older release may have
 * made it, so a new part must be optional.
 */
export interface FieldMemory {
  /** The codes of the warnings that have been given. */
  warned: Set<string>;
  /** How many successful results were searched for promises. */
  resultsSearched: number;
  /**
   * Whether `commitOnce` may skip the statement that checks for a transaction. It is true after one
   * call was seen in a transaction, and false for good if a later call then turned out to have none.
   */
  isAlwaysInTransaction?: boolean;
  /** How many calls it has had, for as long as each gets a close look. */
  calls?: number;
  /** The latest user's name in keys, and what they had in each field that can be an id. */
  lastUser?: { name: string; fields: (string | undefined)[] };
  lastSuccess?: {
    subject: string;
    /** The key of its lock. */
    key: string | undefined;
    /** The hashes of the arguments that its request has sent. */
    sent: string[];
    at: number;
    /** How many successes have come in quick succession, up to this one. */
    inARow: number;
  };
}

/** The extension in which the transformer notes the name under which it has guarded a field. */
export function extensionOf(directiveName: string): string {
  return `guardedBy@${directiveName}`;
}

export function newMemory(): FieldMemory {
  return { warned: new Set(), resultsSearched: 0 };
}

export function memoryOf(field: Field): FieldMemory {
  // A field that an older release in this process has guarded comes without one.
  return (field.memory ??= newMemory());
}
