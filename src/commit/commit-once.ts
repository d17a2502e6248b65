import type { GraphQLResolveInfo } from "graphql";
import type { Call, CommitReport, Guard } from "../guard/call.js";
import { duplicateError } from "../guard/duplicate-error.js";
import { replayOrRefuse } from "../guard/duplicate.js";
import { borrowerOf, callOf } from "../guard/info.js";
import { isFailed } from "../guard/judgement.js";
import type { Denial } from "../locks/lease.js";
import type { DebounceError } from "../model/errors.js";
import { cureFor, pack } from "../records/pack.js";
import { recordText } from "../records/record.js";
import { LOCKED, type LockRecord } from "../stores/lock-store.js";
import { now } from "../support/clock.js";
import { rethrow } from "../support/maybe-async.js";
import { messageOf } from "../support/messages.js";
import { warnOnce } from "../warnings/warn.js";
import { claimRow, currentXid, recordRow, type Query } from "./table.js";

const NO_RECORD = { value: "", ttlMs: 0 };
const TWICE =
  "it was called twice in one transaction, or at one time. Put all the work in one call.";
const NO_TRANSACTION =
  "query does not run in a transaction, so nothing protects the work. Pass the query method of " +
  "the transaction in which work writes, not that of the pool.";

/**
 * Whether the statement that checks for a transaction may be skipped. It is true after one call was
 * seen in a transaction, and false for good if a later call then turned out to have none.
 */
const isAlwaysInTransaction = new WeakMap<Guard, boolean>();

/**
 * What `work` writes in the PostgreSQL transaction of `query` commits at most once per key and window.
 * A duplicate gets the first run's value, or a refusal that is thrown so that its transaction ends.
 * The field needs a `windowMs`, and the transaction must begin and commit inside the guard.
 *
 * @example
 * ```ts
 * const receipt = await db.transaction((tx) =>
 *   commitOnce(info, (sql, values) => tx.query(sql, values), () => insertPayment(tx)),
 * );
 * ```
 */
export async function commitOnce<T>(
  info: GraphQLResolveInfo,
  query: Query,
  work: () => T | PromiseLike<T>,
): Promise<T> {
  const call = guardedCallOf(info);
  if (typeof query !== "function" || typeof work !== "function") {
    throw mistake(call, "query and work must be functions: commitOnce(info, query, () => …).");
  }
  if (!call.identity) return work();
  if (call.identity.fault) throw call.identity.fault.error;

  if (call.commit?.isRunning) throw mistake(call, TWICE);
  // After a rollback the resolver may call this again, and the last report decides how the call ends.
  const { recordedIn, record } = call.commit ?? {};
  const report: CommitReport = { isRunning: true, recordedIn, record };
  call.commit = report;
  try {
    return (await claimAndCommit(call, report, query, work)) as T;
  } finally {
    report.isRunning = false;
  }
}

async function claimAndCommit(call: Call, report: CommitReport, query: Query, work: () => unknown) {
  const [{ guard }, { key }] = [call, call.identity!];
  const xidBefore = isAlwaysInTransaction.get(guard) ? undefined : await currentXid(query);
  const { xid, ...claim } = await claimRow(query, key);
  if (xidBefore && xid && xidBefore !== xid) throw mistake(call, NO_TRANSACTION);
  if (xid && !isAlwaysInTransaction.has(guard)) isAlwaysInTransaction.set(guard, true);
  if (claim.state === "recorded" && report.recordedIn === xid) throw mistake(call, TWICE);
  if (claim.state !== "acquired") return answerDuplicate(call, claim, report);

  const value = await work();
  const record = await recordOf(call, value);
  if (await recordRow(query, key, xid!, record)) {
    report.recordedIn = xid;
    report.record = record.value;
    report.isUnrecorded = record === NO_RECORD;
    return value;
  }
  if ((await currentXid(query)) !== xid) {
    isAlwaysInTransaction.set(guard, false);
    throw mistake(call, NO_TRANSACTION);
  }
  warnOnce(guard.field, "DEBOUNCE_W_COMMIT_CLAIM_LOST");
  throw (report.refusal = duplicateError(LOCKED));
}

/** The nearest call with a window. A field that has none commits under the key of its caller. */
function guardedCallOf(info: GraphQLResolveInfo): Call {
  const own = callOf(info);
  if (!own) {
    throw new TypeError(
      "commitOnce: this info leads to no guarded call. Pass the resolver's own info, give the field " +
        "@debounce with a windowMs, and serve the schema that debounceDirectiveTransformer returns.",
    );
  }
  const hasWindow = (it: Call) => it.guard.field.windowMs > 0;
  const borrower = borrowerOf(info, hasWindow)?.guard.field.name;
  if (borrower) {
    const cure = "Pass each resolver's own info, and await a nested call before you commit.";
    throw mistake(own, `this info is lent to a running ${borrower}, which may be meant. ${cure}`);
  }
  const call = own.find(hasWindow);
  if (call?.isRunning) return call;
  if (!call) {
    throw mistake(own, "the field has no windowMs. Set it to how long a client may retry.");
  }
  throw mistake(
    call,
    call.guard.policy.manual
      ? "with manual: true, the field is guarded only inside runDebounced. Call it there, with the same info."
      : "the resolver has already ended. Await it there.",
  );
}

async function answerDuplicate(call: Call, found: Denial, report: CommitReport): Promise<unknown> {
  if (found.state === "recorded") {
    report.windowEndsAt = now() + found.ttlMs;
    // A second step cannot be told from a retry after a lost reply to COMMIT. So it is refused, and
    // not given the first step's value.
    if (report.record === found.value) {
      warnOnce(call.guard.field, "DEBOUNCE_W_SECOND_COMMIT");
      throw (report.refusal = duplicateError(found));
    }
    report.record = found.value;
  }
  try {
    return await replayOrRefuse(call, found, rethrow);
  } catch (refusal) {
    throw (report.refusal = refusal as DebounceError);
  }
}

async function recordOf(call: Call, value: unknown): Promise<LockRecord> {
  const { field, policy } = call.guard;
  if (value instanceof Error || (await isFailed(call, value))) return NO_RECORD;
  const identity = call.identity!;
  try {
    const text = recordText(identity, identity.replay && pack(value, policy.classes));
    return { value: text, ttlMs: field.windowMs };
  } catch (cause) {
    const cure = `${cureFor(cause)} Or return only an id, and load the rest after commitOnce.`;
    throw mistake(call, `the value of work cannot be stored (${messageOf(cause)}). ${cure}`);
  }
}

function mistake({ guard }: Call, fault: string): TypeError {
  return new TypeError(`commitOnce on ${guard.field.name}: ${fault}`);
}
