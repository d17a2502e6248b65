import type { Fingerprint } from "../identity/identity.js";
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
  args?: string;
  parent?: string | undefined;
  parentData?: string | undefined;
  codec?: true | undefined;
}

/** The field that a record belongs to, and the classes that its result may hold. */
type Subject = { field: Field; policy: { classes: Classes } };

const TRANSFORM_SUBSCHEMA =
  "It came from a subschema, and holds only what one client selected. Transform only the subschema.";

/** The record of a success that is not to be replayed. */
export const BARE_RECORD = JSON.stringify({ v: 1 } satisfies StoredRecord);

/**
 * A record without `packed` cannot be replayed. It still holds the hash of the arguments, so the
 * guard notices if a client sends the same idempotency key with other arguments.
 */
export function recordText(fingerprint: Fingerprint, packed?: Packed, codec?: true): string {
  const { args, parent, parentData } = fingerprint;
  // Hashes and base64 need no escaping, which spares a second pass over a large result.
  const part = (name: keyof StoredRecord, text?: string) => (text ? `,"${name}":"${text}"` : "");
  const result = part("result", packed?.result) + part("classed", packed?.classed);
  const hashes = part("args", args) + part("parent", parent) + part("parentData", parentData);
  return `{"v":1${hashes}${result}${codec ? ',"codec":true' : ""}}`;
}

/** Never fails: a result that cannot be stored exactly is left out. */
export function writeRecord(
  { field, policy }: Subject,
  fingerprint: Fingerprint,
  result: unknown,
): MaybePromise<string> {
  const codec = result === null || result === undefined ? undefined : field.codec;
  const store = (data: unknown) =>
    recordText(fingerprint, pack(data, policy.classes), codec && true);
  return attempt(
    () =>
      codec ? andThen(codec.encode(result), (data) => store(requireRow(data))) : store(result),
    (text) => text,
    (cause) => {
      const isSelection = !codec && isFromSubschema(Array.isArray(result) ? result[0] : result);
      const cure = isSelection ? TRANSFORM_SUBSCHEMA : cureFor(cause);
      warnOnce(field, "DEBOUNCE_W_RESULT_NOT_STORED", cause, cure, field.name, !!codec);
      return recordText(fingerprint);
    },
  );
}

/** The result to replay, or undefined if the call is to be refused as a duplicate. */
export function readRecord(
  { field, policy }: Subject,
  fingerprint: Fingerprint | undefined,
  text: string,
  call: DebounceCall,
): MaybePromise<{ result: unknown } | undefined> {
  if (!fingerprint) return undefined;
  const record = parse(text);
  if (typeof record?.args !== "string" || record.parent !== fingerprint.parent) return undefined;
  if (record.args !== fingerprint.args) {
    if (fingerprint.hasIdempotencyKey) throw new DebounceError("IDEMPOTENCY_KEY_MISMATCH");
    return undefined;
  }
  const [stored, given] = [record.parentData, fingerprint.parentData];
  if (stored && given && stored !== given && !fingerprint.hasIdempotencyKey) return undefined;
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

function parse(text: string): StoredRecord | undefined {
  try {
    const record = JSON.parse(text) as StoredRecord;
    return record.v === 1 ? record : undefined;
  } catch {
    return undefined;
  }
}
