/** Which operation a call is. It is fixed before the resolver can change its arguments. */
export interface Identity {
  key: string;
  /** From 2 on, for a parent that differs from an earlier one with the same key in its query. */
  parentNumber?: number;
  /** What a record must match to be replayed to this call. Absent if the call gets no replay. */
  replay?: Fingerprint | undefined;
  /** In a query, the hash of all arguments. Only calls with the same one may share a run. */
  queryArgs?: string | undefined;
  /** Who calls which field of which parent. Absent if no window can hide a later change of theirs. */
  subject?: string | undefined;
  /** Why the call's input names no operation. Its `key` is then never stored. */
  fault?: { error: unknown };
}

/**
 * For a call whose user is known, but whose input is not valid. It may still run if it is not enforced.
 * The key lets a guard that the call is delegated to recognize it.
 */
export function faultyIdentity(keyOfUser: string, error: unknown): Identity {
  return {
    key: `${keyOfUser}:faulty`,
    fault: { error },
    // The `commitOnce` of an older release knows no `fault`, but reads this before it writes its row.
    get replay(): never {
      throw error;
    },
  };
}

/** What must be the same for one call to get another's result. */
export interface Fingerprint {
  args: string;
  /** Only for a parent that the key does not name, because it has no id or shares it with another. */
  parent: string | undefined;
  hasIdempotencyKey: boolean;
}

/** The key in the store, and in the table of `commitOnce`. */
export function lockKeyOf({ key, parentNumber }: Identity): string {
  return parentNumber ? `${key}:n=${parentNumber}` : key;
}
