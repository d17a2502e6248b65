import { Identifier } from "../identity/identify.js";
import { lockKeyOf, type Identity } from "../identity/identity.js";
import type { Lease, Denial } from "../locks/lease.js";
import type { LockSource } from "../locks/locks.js";
import type { DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, EventDetails, Policy } from "../model/types.js";
import { now } from "../support/clock.js";
import { attempt, ignore } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";

/** What stands in front of one field's resolver. */
export interface Guard {
  field: Field;
  policy: Policy;
  locks: LockSource;
  /** Made at the first call, which keeps the transform of a large schema quick. */
  identifier?: Identifier;
}

export function identifierOf(guard: Guard): Identifier {
  return (guard.identifier ??= new Identifier(guard.field, guard.policy));
}

/** The state of a call's latest `commitOnce`, which bears on how the call ends. */
export interface CommitReport {
  isRunning?: boolean;
  /** The transaction in which this or an earlier `commitOnce` of the call wrote its record. */
  recordedIn?: string | undefined;
  /** The table showed the call to be a duplicate. The client gets this, whatever the resolver returns. */
  refusal?: DebounceError;
  /** Under `manual`, throws what `runDebounced` threw for that refusal, in case the resolver caught it. */
  rethrowRefusal?: () => never;
  /** When the row of an earlier call expires. The store's record must not outlast it. */
  windowEndsAt?: number;
  /** The value of the work was judged a failure, so the table has no record of it. */
  isUnrecorded?: boolean;
}

/** One call of a guarded field. Other releases read its fields (tracking/shared-call.ts). */
export class Call {
  hasWaited = false;
  /** If so, it runs at once where it would otherwise wait, be replayed or be refused. */
  isObserved = false;
  /** Whether the caller gets a promise anyway, so that the answer may come in a later turn. */
  isAsync = false;
  identity: Identity | undefined;
  lease: Lease | undefined;
  commit: CommitReport | undefined;
  /** 0 if nothing will read it, which spares a look at the clock. */
  readonly startedAt: number;

  constructor(
    readonly guard: Guard,
    readonly inputs: DebounceCall,
  ) {
    this.startedAt = guard.policy.onEvent || guard.field.windowMs > 0 ? now() : 0;
  }

  /** Lets a subclass hear that another call's lock or record is in the way. */
  onBlocked?(found: Denial): void;

  get elapsedMs(): number {
    return this.guard.policy.onEvent ? now() - this.startedAt : 0;
  }

  emit(details: EventDetails): void {
    const { field, policy } = this.guard;
    const { onEvent } = policy;
    if (!onEvent) return;
    const { name, prefix, lock } = field;
    const context: unknown = this.inputs.context;
    const key = lockKeyOf(this.identity!);
    void attempt(
      // Spreading `details` into a new object would cost more than the rest of a LOCAL call.
      () => onEvent(Object.assign(details, { field: name, prefix, lock, key, context })),
      ignore,
      (error) => warnOnce(field, "DEBOUNCE_W_ON_EVENT_THREW", error),
    );
  }
}
