import type { GraphQLResolveInfo } from "graphql";
import { callOf, type Call } from "../guard/call.js";
import { duplicateError } from "../guard/duplicate-error.js";
import { isFailed } from "../guard/run.js";
import type { Identity } from "../identity/identify.js";
import type { Refusal } from "../locks/lease.js";
import type { DebounceError } from "../model/errors.js";
import { pack } from "../records/pack.js";
import { BARE_RECORD, readRecord, recordText } from "../records/record.js";
import type { LockRecord } from "../stores/lock-store.js";
import { now } from "../support/clock.js";
import { messageOf } from "../support/messages.js";
import { claimRow, recordRow, type Query } from "./table.js";

const NO_RECORD = { value: "", ttlMs: 0 };
const TWICE =
  "it was called twice in one transaction, or at one time. Put all the work in one call.";

/** The transaction in which each call last wrote its record. */
const recordedIn = new WeakMap<Call, string>();
const busy = new WeakSet<Call>();

/**
 * What `work` writes in the PostgreSQL transaction of `query` commits at most once per key and window.
 * A duplicate gets the first run's value, or a refusal that is thrown so that its transaction ends.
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
  const { identity } = call;
  if (!identity) return work();

  if (busy.has(call)) throw mistake(call, TWICE);
  busy.add(call);
  return claimAndRun(call, identity, query, work).finally(() => busy.delete(call));
}

async function claimAndRun<T>(
  call: Call,
  identity: Identity,
  query: Query,
  work: () => T | PromiseLike<T>,
): Promise<T> {
  // After a rollback the resolver may try again, and only its last try counts.
  call.refusal = call.windowEndsAt = undefined;
  const claim = await claimRow(query, identity.key);
  if (claim.state === "recorded" && recordedIn.get(call) === claim.xid) {
    throw mistake(call, TWICE);
  }
  if (claim.state !== "acquired") return (await replayOrRefuse(call, identity, claim)) as T;

  const value = await work();
  if (!(await recordRow(query, identity.key, claim.xid, await recordOf(call, identity, value)))) {
    throw mistake(
      call,
      "query does not run in a transaction, so nothing protects the work. Pass the query method " +
        "of the transaction in which work writes, not that of the pool.",
    );
  }
  recordedIn.set(call, claim.xid);
  return value;
}

function guardedCallOf(info: GraphQLResolveInfo): Call {
  const innermost = callOf(info);
  if (!innermost) {
    throw new TypeError(
      "commitOnce: the field is not guarded. Pass the resolver's own info, give the field " +
        "@debounce with a windowMs, and serve the schema that debounceDirectiveTransformer returns.",
    );
  }
  const call = innermost.find(
    ({ guard, stage }) => guard.field.windowMs > 0 && stage === "working",
  );
  if (call) return call;
  const { field, policy } = innermost.guard;
  if (field.windowMs === 0) {
    throw mistake(innermost, "the field has no windowMs. Set it to how long a client may retry.");
  }
  throw mistake(
    innermost,
    policy.manual
      ? "with manual: true, the field is guarded only inside runDebounced. Call it there, with the same info."
      : "the resolver has already ended. Await it there.",
  );
}

async function replayOrRefuse(call: Call, identity: Identity, found: Refusal): Promise<unknown> {
  try {
    const text = found.state === "recorded" ? found.value : "";
    const replay = await readRecord(call.guard, identity.replay, text, call.inputs);
    if (!replay || found.state !== "recorded") throw duplicateError(found);
    call.windowEndsAt = now() + found.ttlMs;
    call.emit({ type: "replayed", durationMs: call.elapsedMs });
    return replay.result;
  } catch (refusal) {
    throw (call.refusal = refusal as DebounceError);
  }
}

async function recordOf(call: Call, { replay }: Identity, value: unknown): Promise<LockRecord> {
  const { field, policy } = call.guard;
  if (value instanceof Error || (await isFailed(call, value))) return NO_RECORD;
  try {
    const text = replay ? recordText(replay, pack(value, policy.classes)) : BARE_RECORD;
    return { value: text, ttlMs: field.windowMs };
  } catch (cause) {
    throw mistake(
      call,
      `the value of work cannot be stored (${messageOf(cause)}). Return plain data, such as an id. ` +
        `An instance needs its class in the classes option.`,
    );
  }
}

function mistake({ guard }: Call, fault: string): TypeError {
  return new TypeError(`commitOnce on ${guard.field.name}: ${fault}`);
}
