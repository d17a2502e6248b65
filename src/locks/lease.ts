import type { GraphQLResolveInfo } from "graphql";
import { attempt } from "../support/maybe-async.js";
import type { MaybePromise } from "../support/maybe-async.js";
import type { LockRecord } from "../stores/lock-store.js";
import type { CarefulStore } from "./careful-store.js";
import type { EventDetails, Timing } from "../model/types.js";

export interface LeaseTerms extends Timing {
  store: CarefulStore;
  /** How often `check` is called. */
  tickMs: number;
  /** Hears that the lock was released or lost, and of the record that it left. */
  onOver(lease: Lease, record?: LockRecord): void;
}

const LEASE = Symbol.for("graphql-debounce-directive.lease");
type InfoWithLease = GraphQLResolveInfo & { [LEASE]?: Lease };

/** Inside a guarded resolver, a signal that fires when its lock is lost. Elsewhere undefined. */
export function getDebounceSignal(info: GraphQLResolveInfo): AbortSignal | undefined {
  return (info as InfoWithLease | undefined)?.[LEASE]?.signal;
}

/** One lock that this process holds, from its acquisition until it is released or lost. */
export class Lease {
  readonly #terms: LeaseTerms;
  readonly #startedAt: number;
  /** When the last confirmed request was sent, as the store's lease cannot have begun earlier. */
  #renewedAt: number;
  #state: "held" | "renewing" | "over" = "held";
  #loss: Error | undefined;
  #controller: AbortController | undefined;
  #report: ((event: EventDetails) => void) | undefined;

  constructor(
    terms: LeaseTerms,
    readonly key: string,
    readonly owner: string,
    askedAt: number,
  ) {
    this.#terms = terms;
    this.#startedAt = this.#renewedAt = askedAt;
  }

  /** Made on demand, since most resolvers never ask. */
  get signal(): AbortSignal {
    this.#loseIfDue(performance.now());
    this.#controller ??= new AbortController();
    if (this.#loss) this.#controller.abort(this.#loss);
    return this.#controller.signal;
  }

  attachTo(info: InfoWithLease, report: ((event: EventDetails) => void) | undefined): void {
    info[LEASE] = this;
    this.#report = report;
  }

  check(now: number): void {
    this.#loseIfDue(now);
    if (this.#state === "held" && now - this.#renewedAt >= this.#terms.leaseMs / 3) {
      this.#renew(now);
    }
  }

  /** Never fails. A lost lock still leaves its record, if nobody has taken the key since. */
  end(outcome: "success" | "failure", record?: LockRecord): MaybePromise<void> {
    const now = performance.now();
    this.#loseIfDue(now);
    if (this.#loss && !record) return;
    this.#state = "over";
    const finish = () => {
      if (this.#loss) return;
      this.#terms.onOver(this, record);
      this.#report?.({ type: "released", outcome, durationMs: now - this.#startedAt });
    };
    return attempt(
      () => this.#terms.store.release(this.key, this.owner, record),
      finish,
      (cause) => {
        this.#report?.({ type: "storeError", cause });
        finish();
      },
    );
  }

  #renew(now: number): void {
    this.#state = "renewing";
    void attempt(
      () => this.#terms.store.extend(this.key, this.owner),
      (isHeld) => {
        if (this.#state === "over") return;
        if (!isHeld) return this.#lose("the store no longer holds it");
        this.#state = "held";
        this.#renewedAt = now;
      },
      (cause) => {
        if (this.#state === "renewing") this.#state = "held";
        this.#report?.({ type: "storeError", cause });
      },
    );
  }

  #loseIfDue(now: number): void {
    if (this.#state === "over") return;
    const { leaseMs, maxHoldMs, tickMs } = this.#terms;
    if (now - this.#startedAt >= maxHoldMs) {
      this.#lose(`the resolver ran past maxHoldMs (${maxHoldMs})`);
    }
    // One tick early, so that the signal fires before a successor can start.
    else if (now - this.#renewedAt >= leaseMs - tickMs) {
      this.#lose("its lease was not renewed in time");
    }
  }

  #lose(why: string): void {
    this.#state = "over";
    const cause = (this.#loss = new Error(`The lock was lost: ${why}.`));
    this.#controller?.abort(cause);
    this.#terms.store.giveBack(this.key, this.owner);
    this.#terms.onOver(this);
    this.#report?.({ type: "lost", cause, durationMs: performance.now() - this.#startedAt });
  }
}
