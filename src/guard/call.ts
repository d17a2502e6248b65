import type { Identifier } from "../identity/identify.js";
import type { Lease } from "../locks/lease.js";
import type { LockSource } from "../locks/locks.js";
import { warnOnce, type Field } from "../model/field.js";
import type { DebounceCall, EventDetails, Policy } from "../model/types.js";
import { now } from "../support/clock.js";
import { attempt, ignore } from "../support/maybe-async.js";
import { messageOf } from "../support/messages.js";

/** What stands in front of one field's resolver. */
export interface Guard {
  field: Field;
  policy: Policy;
  locks: LockSource;
  /** Made at the first call, which keeps the transform of a large schema quick. */
  identifier?: Identifier;
}

/** One call of a guarded field. */
export class Call {
  lease: Lease | undefined;
  readonly #startedAt: number;

  constructor(
    readonly guard: Guard,
    readonly inputs: DebounceCall,
    /** The call that an outer guard made of the same resolver call. */
    readonly outer: Call | undefined,
  ) {
    this.#startedAt = guard.policy.onEvent ? now() : 0;
  }

  get elapsedMs(): number {
    return this.guard.policy.onEvent ? now() - this.#startedAt : 0;
  }

  emit(details: EventDetails): void {
    const { field, policy } = this.guard;
    const { onEvent } = policy;
    if (!onEvent) return;
    const { name, prefix, lock } = field;
    const context: unknown = this.inputs.context;
    void attempt(
      // Spreading `details` into a new object would cost more than the rest of a LOCAL call.
      () => onEvent(Object.assign(details, { field: name, prefix, lock, context })),
      ignore,
      (error) => warnOnce(field, "onEvent", `onEvent failed: ${messageOf(error)}`),
    );
  }
}
