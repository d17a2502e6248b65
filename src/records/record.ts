import { messageOf } from "../support/messages.js";
import { DebounceError } from "../model/errors.js";
import { warnOnce, type Field } from "../model/field.js";
import type { Fingerprint } from "../identity/identify.js";
import { pack, unpack } from "./serialize.js";
import type { DebounceCall } from "../model/types.js";

/** A stored format (docs/storage.md). */
interface StoredRecord {
  v: 1;
  args?: string;
  parent?: string | undefined;
  result?: string;
  codec?: true;
}

/** The record of a success that is not to be replayed. */
export const BARE_RECORD = JSON.stringify({ v: 1 } satisfies StoredRecord);

/** Never fails: a result that cannot be stored exactly is left out. */
export async function writeRecord(
  field: Field,
  { args, parent }: Fingerprint,
  result: unknown,
): Promise<string> {
  const record: StoredRecord = { v: 1, args, parent };
  try {
    const codec = result === null || result === undefined ? undefined : field.codec;
    record.result = pack(codec ? requireValue(await codec.encode(result), "encode") : result);
    if (codec) record.codec = true;
  } catch (cause) {
    warnNoReplay(field, `a result was not stored (${messageOf(cause)})`);
  }
  return JSON.stringify(record);
}

/** The result to replay, or undefined if the call is to be refused as a duplicate. */
export async function readRecord(
  field: Field,
  fingerprint: Fingerprint,
  text: string,
  call: DebounceCall,
): Promise<{ result: unknown } | undefined> {
  const record = parse(text);
  if (typeof record?.args !== "string" || record.parent !== fingerprint.parent) return undefined;
  if (record.args !== fingerprint.args) {
    if (fingerprint.hasIdempotencyKey) throw new DebounceError("IDEMPOTENCY_KEY_MISMATCH");
    return undefined;
  }
  if (record.result === undefined) return undefined;
  try {
    const stored = unpack(record.result);
    if (!record.codec) return { result: stored };
    if (!field.codec) throw new Error("a codec wrote it, but this server has none");
    return { result: requireValue(await field.codec.decode(stored, call), "decode") };
  } catch (cause) {
    warnNoReplay(field, `a stored result could not be read (${messageOf(cause)})`);
    return undefined;
  }
}

/** A row that `decode` did not find must not be replayed as a payment that gave null. */
function requireValue(value: unknown, method: string): unknown {
  if (value === null || value === undefined) throw new Error(`${method} returned ${value}`);
  return value;
}

function parse(text: string): StoredRecord | undefined {
  try {
    const record = JSON.parse(text) as StoredRecord;
    return record.v === 1 ? record : undefined;
  } catch {
    return undefined;
  }
}

function warnNoReplay(field: Field, fault: string): void {
  warnOnce(
    field,
    "codec",
    `${fault}, so duplicates are refused instead of replayed. codecs["${field.name}"] must turn ` +
      `the result into plain data with encode(result), and back with decode(stored, { context }).`,
  );
}
