import type { Fingerprint } from "../identity/identity.js";
import type { Classes } from "../model/classes.js";
import { DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall } from "../model/types.js";
import { andThen, attempt, type MaybePromise } from "../support/maybe-async.js";
import { isFromSubschema } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import { gapsIn, isFilled, type Gap } from "./blank.js";
import { cureFor, pack, requireValue, type Packed } from "./pack.js";
import { unpack } from "./unpack.js";

/** A stored format (docs/storage.md). */
interface StoredRecord extends Packed {
  v: 1;
  args?: string;
  parent?: string | undefined;
  codec?: true | undefined;
}

/** The field that a record belongs to, and the classes that its result may hold. */
type Subject = { field: Field; policy: { classes: Classes } };

/** The record of a success that is not to be replayed. */
export const BARE_RECORD = JSON.stringify({ v: 1 } satisfies StoredRecord);

/**
 * A record without `packed` cannot be replayed. It still holds the hash of the arguments, so the
 * guard notices if a client sends the same idempotency key with other arguments.
 */
export function recordText({ args, parent }: Fingerprint, packed?: Packed, codec?: true): string {
  // Hashes and base64 need no escaping, which spares a second pass over a large result.
  const part = (name: keyof StoredRecord, text?: string) => (text ? `,"${name}":"${text}"` : "");
  const result = part("result", packed?.result) + part("classed", packed?.classed);
  return `{"v":1${part("args", args)}${part("parent", parent)}${result}${codec ? ',"codec":true' : ""}}`;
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
      codec
        ? andThen(codec.encode(result), (data) => store(requireValue(data, "encode")))
        : store(result),
    (text) => text,
    (cause) => {
      const isSelection = !codec && isFromSubschema(Array.isArray(result) ? result[0] : result);
      const cure = cureFor(cause);
      if (isSelection) warnOnce(field, "DEBOUNCE_W_SUBSCHEMA_RESULT");
      else warnOnce(field, "DEBOUNCE_W_RESULT_NOT_STORED", cause, cure, field.name, !!codec);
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
  if (record.result === undefined && record.classed === undefined) return undefined;
  let hasNoId = false;
  const read = () => {
    const stored = unpack(record, policy.classes);
    if (!record.codec) return { result: stored };
    if (!field.codec) throw new Error("a codec wrote it, but this server has none");
    const gaps = gapsIn(stored);
    hasNoId = gaps.some(isSure);
    return decode(field, stored, call, gaps);
  };
  return attempt<{ result: unknown }, { result: unknown } | undefined>(
    read,
    (found) => found,
    (cause) => void warnOnce(field, "DEBOUNCE_W_RECORD_UNREADABLE", cause, hasNoId),
  );
}

function decode(field: Field, stored: unknown, call: DebounceCall, gaps: Gap[]) {
  const codec = field.codec!;
  return andThen(codec.decode(stored, call), (decoded) => {
    const result = requireValue(decoded, "decode");
    if (gaps.length === 0) return { result };
    const judge = (filled: Gap[]) => {
      if (filled.some(isSure)) throw new Error("decode gave another result than was stored");
      if (filled.length > 0) warnOnce(field, "DEBOUNCE_W_MAYBE_WRONG_ROW");
      return { result };
    };
    return attempt(
      () => codec.encode(result),
      (again) => judge(gaps.filter((gap) => isFilled(gap, again))),
      // `decode` may give another shape than `encode` takes, and then nothing can be compared.
      () => judge(gaps.filter(isSure)),
    );
  });
}

const isSure = (gap: Gap) => !gap.mayBeOptional;

function parse(text: string): StoredRecord | undefined {
  try {
    const record = JSON.parse(text) as StoredRecord;
    return record.v === 1 ? record : undefined;
  } catch {
    return undefined;
  }
}
