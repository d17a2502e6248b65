import type { GraphQLResolveInfo } from "graphql";
import { Identifier, lockKeyOf, type Identity } from "../identity/identify.js";
import type { Lease } from "../locks/lease.js";
import type { LockSource } from "../locks/locks.js";
import type { DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, EventDetails, Policy } from "../model/types.js";
import { now } from "../support/clock.js";
import { andFinally, attempt, ignore } from "../support/maybe-async.js";
import { unfinished } from "../support/unfinished.js";
import { warnOnce } from "../warnings/warn.js";

/** What stands in front of one field's resolver. */
export interface Guard {
  field: Field;
  policy: Policy;
  locks: LockSource;
  /** Whether the field had a guard before this transform, as a stitched or twice transformed one does. */
  wasGuarded: boolean;
  /** Whether another schema guards this field on this store with another resolver. */
  twins: { exist: boolean };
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

const CALL = Symbol.for("graphql-debounce-directive.call");
type MarkedInfo = GraphQLResolveInfo & { [CALL]?: Call };

/** A call marks its resolver's `info` with itself. This reads the mark, which a copy of `info` keeps. */
export function callOf(info: MarkedInfo | undefined): Call | undefined {
  return info?.[CALL];
}

/**
 * A call is "claiming" its lock, then "working", then "over". Under `manual` the resolver's own call
 * takes no lock: it is "deferred" until its first `runDebounced`, and "resolving" from then until the
 * resolver ends. Each `runDebounced` is a call of its own, which we call a try.
 */
type Stage = "claiming" | "working" | "deferred" | "resolving" | "over";

/** Where a try comes from. */
interface Origin {
  /** The resolver's own call. */
  resolver: Call;
  /** The function that `runDebounced` was given. */
  work: () => unknown;
  /** The async context in which `runDebounced` was called. */
  startedIn: unknown;
}

/** One call of a guarded field. */
export class Call {
  stage: Stage = "claiming";
  hasWaited = false;
  identity: Identity | undefined;
  lease: Lease | undefined;
  commit: CommitReport | undefined;
  /** Under `manual`, the resolver's tries that are under way or have succeeded. */
  tries: Set<Call> | undefined;
  /** Under `manual`, the try of this same field whose work has called the resolver again. */
  calledBy: Call | undefined;
  /** The `info` that the guard was given, if the resolver gets a copy of it. */
  copiedInfo: GraphQLResolveInfo | undefined;
  readonly #startedAt: number;

  constructor(
    readonly guard: Guard,
    readonly inputs: DebounceCall,
    /** The call inside which this one was made. For a try, the call that had marked its `info`. */
    readonly outer: Call | undefined,
    /** Only a try has this. */
    readonly origin?: Origin,
  ) {
    this.#startedAt = guard.policy.onEvent ? now() : 0;
  }

  get elapsedMs(): number {
    return this.guard.policy.onEvent ? now() - this.#startedAt : 0;
  }

  /** Runs the call from its start to its end. A drain waits for it meanwhile. */
  live(life: (call: Call, work: () => unknown) => unknown, work: () => unknown): unknown {
    unfinished.begin();
    return andFinally(
      () => life(this, work),
      () => {
        this.stage = "over";
        unfinished.end();
      },
    );
  }

  mark(info: MarkedInfo): void {
    info[CALL] = this;
  }

  /** The first call that passes the test: this one, else its `outer`, else that one's `outer`, and so on. */
  find(test: (call: Call) => unknown): Call | undefined {
    return test(this) ? this : this.outer?.find(test);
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

/** Whether two calls stand for one run of a resolver, as its tries do. */
export function haveSameInputs({ inputs: a }: Call, { inputs: b }: Call): boolean {
  return a.args === b.args && a.source === b.source && a.info.path === b.info.path;
}
