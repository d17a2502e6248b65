// A process may hold several releases: one transforms the schema, and a resolver imports `commitOnce`,
// `runDebounced` or `getDebounceSignal` from another. Each then reads the other's calls. So all that is
// named here keeps its name and its meaning, and an older release's call may lack what came later.
// test/compat/shared-call.test.js tries each pair.
//
// Releases also share the mark `isLent` (marks.ts), the mark `progress` (stores/lock-store.ts), and these
// `processWide` slots. The methods of what is in a slot, and of what those give, keep their names too.
//
// - "enclosing", "lenders": the async contexts of calls and of lenders (enclosing.ts)
// - "queries": the queries that a gateway is running (delegation.ts)
// - "twins", "memories": what is known of each field (directive/other-schemas.ts)
// - "localStore", "clientStores", "connections": the built-in stores (directive/lock-types.ts)
// - "locks": each store's `Locks`, with their leases, waiters and debts (locks/locks.ts)
// - "unfinished": what a drain waits for (support/unfinished.ts)
// - "warningListeners", "warnedOfNoUse": who hears warnings, and those given about schemas (warnings/)
import type { GraphQLResolveInfo } from "graphql";
import type { CommitReport, Guard } from "../guard/call.js";
import type { Identifier } from "../identity/identify.js";
import type { Identity } from "../identity/identity.js";
import type { Lease } from "../locks/lease.js";
import type { DebounceCall, EventDetails } from "../model/types.js";

/** The property of `info` that holds its call. */
export const CALL = Symbol.for("graphql-debounce-directive.call");

/**
 * - "working": the call is running its work, or releasing its lock after that.
 * - "deferred": under `manual`, the resolver is running and has not yet called `runDebounced`.
 * - "over": the call has ended.
 * - "open": anything else. The call may be asking for its lock, its resolver may have called
 *   `runDebounced`, or its work may be running as a part of another call. Older releases have other
 *   names for this, so never compare with it.
 */
export type Stage = "open" | "deferred" | "working" | "over";

/** A guard, and what it knows of other schemas. */
export interface TrackedGuard extends Guard {
  /** Whether the field had a guard before this transform, as a stitched or twice transformed one does. */
  wasGuarded: boolean;
  /** Whether another schema guards this field on this store with another resolver. */
  twins: { exist: boolean };
}

/** Where a try comes from. Under `manual`, each `runDebounced` is a call of its own, which we call a try. */
export interface Origin<C> {
  /** The resolver's own call. */
  resolver: C;
  /** The function that `runDebounced` was given. */
  work: () => unknown;
  /** The async context in which `runDebounced` was called. */
  startedIn: unknown;
}

export interface SharedCall {
  guard: Pick<TrackedGuard, "field" | "policy" | "locks" | "wasGuarded" | "twins"> & {
    identifier?: Pick<Identifier, "identify" | "haveSameParent" | "setApart">;
  };
  inputs: DebounceCall;
  identity: Pick<Identity, "key" | "parentNumber" | "replay" | "queryArgs" | "fault"> | undefined;
  lease: Pick<Lease, "signal"> | undefined;
  commit: SharedReport | undefined;
  hasWaited: boolean;
  elapsedMs: number;
  stage: Stage;
  outer: SharedCall | undefined;
  origin?: Pick<Origin<SharedCall>, "resolver" | "work" | "startedIn"> | undefined;
  tries: Set<SharedCall> | undefined;
  calledBy: SharedCall | undefined;
  copiedInfo: GraphQLResolveInfo | undefined;
  emit(details: EventDetails): void;
  find(test: (call: SharedCall) => unknown): SharedCall | undefined;
  mark(info: GraphQLResolveInfo): void;
}

type SharedReport = Pick<
  CommitReport,
  "isRunning" | "recordedIn" | "refusal" | "rethrowRefusal" | "windowEndsAt" | "isUnrecorded"
>;
