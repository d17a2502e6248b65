import type { Claims } from "./claims.js";

/** Which operation a call is. It is fixed before the resolver can change its arguments. */
export interface Identity {
  /** The key in the store, and in the table of `commitOnce`. */
  key: string;
  /** The key of the object that `lockOn` names. */
  object?: string | undefined;
  /** On a field with a window, the hashes of the user's claims. */
  claims?: Claims | undefined;
  /** What a record must match to be replayed to this call. Absent if the call gets no replay. */
  replay?: Fingerprint | undefined;
  /**
   * In a query, the hashes of all arguments and of a plain parent. They say which calls are equal.
   * A parent that has a password gets no hash.
   */
  query?: { args: string; parent?: string | undefined; hasPassword?: boolean } | undefined;
  /** Who calls which field of which parent. Absent if no window can hide a later change of theirs. */
  subject?: string | undefined;
  /** Why the call's input names no operation. Its `key` then only lets a subschema's guard know it. */
  fault?: { error: unknown };
}

/** What must be the same for one call to get another's result. */
export interface Fingerprint {
  args: string;
  /** The hash of a parent that has no id. */
  parent: string | undefined;
  /** In a query, the hash of a plain parent that has an id. */
  parentData: string | undefined;
  hasIdempotencyKey: boolean;
}
