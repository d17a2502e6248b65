// The last call of A, B, A looks like a duplicate of the first. On a field that sets a state it was
// meant, and is lost. The guard cannot tell which, so it warns.
import { memoryOf } from "../model/field.js";
import { now } from "../support/clock.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call } from "./call.js";

const MOST_CALLS_OF_A_REQUEST = 32;
const ROUNDING_MS = 2;

/** The hashes of the arguments that each request has sent, by its `variableValues`. */
const sentByRequest = new WeakMap<object, string[]>();

export function noteSuccess(call: Call): void {
  const subject = subjectOf(call);
  const isReplayFromTable = call.commit?.windowEndsAt !== undefined;
  if (!subject || isReplayFromTable) return;
  memoryOf(call.guard.field).lastSuccess = { subject, sent: noteArguments(call), at: now() };
}

/** For a call that is replayed or observed, because of a record that has `ttlMs` left. */
export function suspectOlderResult(call: Call, ttlMs: number): void {
  const subject = subjectOf(call);
  if (!subject || call.identity!.replay?.hasIdempotencyKey) return;
  noteArguments(call);
  const { field } = call.guard;
  const last = memoryOf(field).lastSuccess;
  // A waiter's record is newer than the waiter itself.
  if (last?.subject !== subject || call.hasWaited) return;
  const maySendTheSame =
    last.sent.length === MOST_CALLS_OF_A_REQUEST || last.sent.includes(argumentsOf(call));
  // Another server may have made the record after this one's last success.
  const isRecordNewer = call.startedAt - (field.windowMs - ttlMs) > last.at + ROUNDING_MS;
  if (!maySendTheSame && !isRecordNewer) warnOnce(field, "DEBOUNCE_W_OLDER_RESULT");
}

function noteArguments(call: Call): string[] {
  // A call that is made by hand may have only a part of `info`.
  const request = call.inputs.info.variableValues ?? call;
  const sent = sentByRequest.get(request) ?? [];
  if (sent.length === 0) sentByRequest.set(request, sent);
  if (sent.length < MOST_CALLS_OF_A_REQUEST) sent.push(argumentsOf(call));
  return sent;
}

function subjectOf({ identity }: Call): string | undefined {
  return identity?.parentNumber ? undefined : identity?.subject;
}

function argumentsOf({ identity }: Call): string {
  return identity!.replay?.args ?? identity!.key;
}
