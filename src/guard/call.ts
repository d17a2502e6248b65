import { Identifier } from "../identity/identify.js";
import type { Identity } from "../identity/identity.js";
import type { Lease } from "../locks/lease.js";
import type { LockSource } from "../locks/locks.js";
import { codeOf, type DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, DebounceMode, EventDetails, Policy } from "../model/types.js";
import { now } from "../support/clock.js";
import { attempt, ignore } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";

/** What stands in front of one field's resolver. */
export interface Guard {
  field: Field;
  policy: Policy;
  locks: LockSource;
  /** How many guards the field had before this transform, as a stitched or twice transformed one does. */
  depth: number;
  /** Made at the first call, which keeps the transform of a large schema quick. */
  identifier?: Identifier;
  lastRecordLength?: number;
}

export function identifierOf(guard: Guard): Identifier {
  return (guard.identifier ??= new Identifier(guard.field, guard.policy));
}

/** The state of a call's latest `commitOnce`, which bears on how the call ends. */
export interface CommitReport {
  isRunning?: boolean;
  /** The transaction in which this or an earlier `commitOnce` of the call wrote its record. */
  recordedIn?: string | undefined;
  /** The record that this or an earlier `commitOnce` of the call has written or found. */
  record?: string | undefined;
  /** The table showed the call to be a duplicate. The client gets this, whatever the resolver returns. */
  refusal?: DebounceError;
  /** When the row of an earlier call expires. The store's record must not outlast it. */
  windowEndsAt?: number;
  /** The value of the work was judged a failure, so the table has no record of it. */
  isUnrecorded?: boolean;
}

/** One call of a guarded field. Under `manual`, each `runDebounced` is a call of its own. */
export class Call {
  mode: DebounceMode = "enforce";
  /** True from the start of its work until it has its answer. */
  isRunning = false;
  /** Whether it has begun its work or was replayed, and so was not refused. */
  isAdmitted = false;
  hasWaited = false;
  /** Whether the caller gets a promise anyway, so that the answer may come in a later turn. */
  isAsync = false;
  identity: Identity | undefined;
  lease: Lease | undefined;
  refusal: DebounceError | undefined;
  /** Throws or returns again what its work did, if that has failed. */
  failure: (() => unknown) | undefined;
  commit: CommitReport | undefined;
  /** The running call with the same key that this one is a part of. */
  owner: Call | undefined;
  /** 0 if nothing will read it, which spares a look at the clock. */
  readonly startedAt: number;

  constructor(
    readonly guard: Guard,
    readonly inputs: DebounceCall,
    /** The call that `inputs.info` leads to. */
    readonly outer: Call | undefined,
  ) {
    this.startedAt = guard.policy.onEvent || guard.field.windowMs > 0 ? now() : 0;
  }

  /** The call whose lock and key the resolver's code is using. */
  get current(): Call {
    return this.owner ?? this;
  }

  /** The nearest current call that passes the test, from this one outwards. */
  find(test: (call: Call) => unknown): Call | undefined {
    const { current } = this;
    return test(current) ? current : this.outer?.find(test);
  }

  get elapsedMs(): number {
    return this.guard.policy.onEvent ? now() - this.startedAt : 0;
  }

  emitRejected(cause: unknown, more?: { observed: true }): void {
    const code = codeOf(cause);
    this.emit({
      type: "rejected",
      durationMs: this.elapsedMs,
      cause,
      ...(code && { code }),
      ...more,
    });
  }

  emit(details: EventDetails): void {
    const { field, policy } = this.guard;
    const { onEvent } = policy;
    if (!onEvent) return;
    const { name, prefix, lock } = field;
    const context: unknown = this.inputs.context;
    const key = this.identity?.fault ? undefined : this.identity?.key;
    void attempt(
      // Spreading `details` into a new object would cost more than the rest of a LOCAL call.
      () => onEvent(Object.assign(details, { field: name, prefix, lock, key, context })),
      ignore,
      (error) => warnOnce(field, "DEBOUNCE_W_ON_EVENT_THREW", error),
    );
  }
}
