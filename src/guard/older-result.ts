// The last call of A, B, A looks like a duplicate of the first. On a field that sets a state it was
// meant, and is lost. The guard cannot tell which, so it warns.
import type { Denial } from "../locks/lease.js";
import type { DebounceCall } from "../model/types.js";
import { now } from "../support/clock.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call, Guard } from "./call.js";

const MOST_CALLS_OF_A_REQUEST = 32;
const ROUNDING_MS = 2;
// On a busy field the last success is replaced before its user can repeat anything, so noting it is a waste.
const BUSY = { successesInARow: 1000, gapMs: 100 };

interface Success {
  subject: string;
  /** The key of its lock. */
  key: string | undefined;
  /** The hashes of the arguments that its request has sent. */
  sent: string[];
  at: number;
  /** How many successes have come in quick succession, up to this one. */
  inARow: number;
}

const lastSuccesses = new WeakMap<Guard, Success>();
/** The hashes of the arguments that each request has sent. */
const sentByRequest = new WeakMap<object, string[]>();

export function noteSuccess(call: Call): void {
  const subject = subjectOf(call);
  const isReplayFromTable = call.commit?.windowEndsAt !== undefined;
  if (!subject || isReplayFromTable) return;
  const [last, at] = [lastSuccesses.get(call.guard), now()];
  const inARow = last && at - last.at < BUSY.gapMs ? last.inARow + 1 : 1;
  const sent = noteArguments(call);
  lastSuccesses.set(call.guard, { subject, key: call.lease?.key, sent, at, inARow });
}

/** For a call that is replayed or observed. */
export function suspectOlderResult(call: Call, found: Denial): void {
  const subject = subjectOf(call);
  if (!subject || found.state === "locked" || call.identity!.replay?.hasIdempotencyKey) return;
  noteArguments(call);
  const { field } = call.guard;
  const last = lastSuccesses.get(call.guard);
  // Nothing came after the record if the last success made it, or if this call has waited for it.
  if (last?.subject !== subject || last.key === call.identity!.key || call.hasWaited) return;
  const maySendTheSame =
    last.sent.length === MOST_CALLS_OF_A_REQUEST || last.sent.includes(argumentsOf(call));
  // Another server may have made the record after this one's last success.
  const isRecordNewer = call.startedAt - (field.windowMs - found.ttlMs) > last.at + ROUNDING_MS;
  if (!maySendTheSame && !isRecordNewer) warnOnce(field, "DEBOUNCE_W_OLDER_RESULT");
}

function noteArguments(call: Call): string[] {
  const request = requestOf(call.inputs);
  const sent = sentByRequest.get(request) ?? [];
  if (sent.length === 0) sentByRequest.set(request, sent);
  if (sent.length < MOST_CALLS_OF_A_REQUEST) sent.push(argumentsOf(call));
  return sent;
}

/**
 * A context object may serve many requests. But a gateway has an execution for each field that it
 * delegates, with an operation that was never parsed, and then only the context joins them.
 */
function requestOf({ info, context }: DebounceCall): object {
  return Object((info.operation?.loc && info.variableValues) ?? context) as object;
}

/** Undefined for a call that is not watched. A field that has been busy is never watched again. */
function subjectOf({ guard, identity }: Call): string | undefined {
  if (!identity?.subject) return undefined;
  const wasBusy = lastSuccesses.get(guard)?.inARow === BUSY.successesInARow;
  return wasBusy ? undefined : identity.subject;
}

function argumentsOf({ identity }: Call): string {
  return identity!.replay?.args ?? identity!.key;
}
