import { conflictOf, type Claims } from "../identity/claims.js";
import type { Fingerprint, Identity } from "../identity/identity.js";
import type { Classes } from "../model/classes.js";
import { DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall } from "../model/types.js";
import { andThen, attempt, type MaybePromise } from "../support/maybe-async.js";
import { isFromSubschema } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import { requireRow } from "./codec.js";
import { cureFor, pack, requireValue, type Packed } from "./pack.js";
import { unpack } from "./unpack.js";

/** A stored format (docs/storage.md). */
interface StoredRecord extends Packed {
  v: 1;
  claims?: Claims;
  args?: string;
  parent?: string;
  parentData?: string;
  codec?: true;
}

/** The field that a record belongs to, and the classes that its result may hold. */
type Subject = { field: Field; policy: { classes: Classes } };

const TRANSFORM_SUBSCHEMA =
  "It came from a subschema, and holds only what one client selected. Transform only the subschema.";

/**
 * A record without `packed` cannot be replayed. With `replay` it still holds the hash of the arguments,
 * so the guard notices if a client sends the same idempotency key with other arguments.
 */
export function recordText(identity: Partial<Identity>, packed?: Packed, codec?: true): string {
  const { args, parent, parentData } = identity.replay ?? {};
  const claims = identity.claims ? `,"claims":${JSON.stringify(identity.claims)}` : "";
  // Hashes and base64 need no escaping, which spares a second pass over a large result.
  const part = (name: keyof StoredRecord, text?: string) => (text ? `,"${name}":"${text}"` : "");
  const hashes = part("args", args) + part("parent", parent) + part("parentData", parentData);
  const result = part("result", packed?.result) + part("classed", packed?.classed);
  return `{"v":1${claims}${hashes}${result}${codec ? ',"codec":true' : ""}}`;
}

/** Never fails: a result that cannot be stored exactly is left out. */
export function writeRecord(
  subject: Subject,
  identity: Identity,
  result: unknown,
): MaybePromise<string> {
  const { field, policy } = subject;
  const codec = result === null || result === undefined ? undefined : field.codec;
  const store = (data: unknown) => recordText(identity, pack(data, policy.classes), codec && true);
  return attempt(
    () => (codec ? andThen(codec.encode(result), (it) => store(requireRow(it))) : store(result)),
    (text) => text,
    (cause) => {
      const isSelection = !codec && isFromSubschema(Array.isArray(result) ? result[0] : result);
      const cure = isSelection ? TRANSFORM_SUBSCHEMA : cureFor(cause);
      warnOnce(field, "DEBOUNCE_W_RESULT_NOT_STORED", cause, cure, field.name, !!codec);
      return recordText(identity);
    },
  );
}

export function parseRecord(text: string): StoredRecord | undefined {
  try {
    const record = JSON.parse(text) as StoredRecord;
    return record.v === 1 ? record : undefined;
  } catch {
    return undefined;
  }
}

/** The error for a call that has a record's key, but is no duplicate of the call that left it. */
export function objectionTo(record: StoredRecord, field: Field, { claims, replay }: Identity) {
  const claim = conflictOf(claims, record.claims);
  if (claim) {
    warnOnce(field, "DEBOUNCE_W_AMBIGUOUS_USER", claim);
    return new DebounceError("DEBOUNCE_AMBIGUOUS_USER");
  }
  const isComparable = replay?.hasIdempotencyKey && record.args && record.parent === replay.parent;
  if (isComparable && record.args !== replay.args) {
    return new DebounceError("IDEMPOTENCY_KEY_MISMATCH");
  }
}

/** The result to replay, or undefined if the call is to be refused as a duplicate. */
export function resultIn(
  record: StoredRecord,
  { field, policy }: Subject,
  fingerprint: Fingerprint | undefined,
  call: DebounceCall,
): MaybePromise<{ result: unknown } | undefined> {
  if (!fingerprint || !matches(record, fingerprint)) return undefined;
  if (record.result === undefined && record.classed === undefined) return undefined;
  const read = () => {
    const stored = unpack(record, policy.classes);
    if (!record.codec) return { result: stored };
    if (!field.codec) throw new Error("a codec wrote it, but this server has none");
    const decoded = field.codec.decode(requireRow(stored), call);
    return andThen(decoded, (result) => ({ result: requireValue(result, "decode") }));
  };
  return attempt<{ result: unknown }, { result: unknown } | undefined>(
    read,
    (found) => found,
    (cause) => void warnOnce(field, "DEBOUNCE_W_RECORD_UNREADABLE", cause),
  );
}

function matches({ args, parent, parentData }: StoredRecord, call: Fingerprint): boolean {
  const hasChanged = parentData && call.parentData && parentData !== call.parentData;
  return args === call.args && parent === call.parent && (!hasChanged || call.hasIdempotencyKey);
}
