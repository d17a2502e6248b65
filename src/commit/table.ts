// The two statements of commitOnce. The row is a stored format (docs/storage.md).
//
// Both are upserts, because a SELECT or an UPDATE would read the index, and unrelated SERIALIZABLE
// transactions would then conflict. Parameters and columns are all text, and each $n stands once and
// in order, so that any driver can pass them on.
import type { AcquireResult, LockRecord } from "../stores/lock-store.js";
import { describe } from "../support/messages.js";

/** Runs one statement in the application's transaction. Answers with the rows, or `{ rows }`. */
export type Query = (sql: string, values: string[]) => PromiseLike<unknown>;

type Row = { xid: string; record?: string | null; ttl?: string | null };

// The advisory lock answers at once where the insert would wait for another transaction, with a pooled
// connection in hand. A new row is born expired, so it stops nothing if it is committed alone.
const CLAIM = `WITH given AS MATERIALIZED (SELECT $1::text AS key, clock_timestamp() AS at),
claimed AS (
  INSERT INTO debounce_records AS r (key, record, expires)
  SELECT key, '', 'epoch' FROM given
  WHERE pg_try_advisory_xact_lock(hashtextextended(key, 'debounce_records'::regclass::oid::bigint))
  ON CONFLICT (key) DO UPDATE SET expires = r.expires
  RETURNING record, expires
)
SELECT pg_current_xact_id()::text AS xid,
  CASE WHEN expires > at THEN record END AS record,
  ceil(extract(epoch FROM expires - at) * 1000)::text AS ttl
FROM given LEFT JOIN claimed ON true`;

// In another transaction than the claim's it writes nothing: that record could outlive a rollback.
const RECORD = `WITH recorded AS (
  INSERT INTO debounce_records (key, record, expires)
  SELECT $1::text, $2::text, clock_timestamp() + $3::text::float8 * interval '1 millisecond'
  WHERE pg_current_xact_id()::text = $4::text
  ON CONFLICT (key) DO UPDATE SET record = excluded.record, expires = excluded.expires
)
SELECT pg_current_xact_id()::text AS xid`;

/** Takes the key until the transaction ends, or says what is in the way. */
export async function claimRow(
  query: Query,
  key: string,
): Promise<AcquireResult & { xid: string }> {
  const { xid, record, ttl } = rowOf(await query(CLAIM, [key]), ["xid", "record", "ttl"]);
  if (ttl === null) return { state: "locked", xid };
  if (record === null) return { state: "acquired", xid };
  return { state: "recorded", value: record!, ttlMs: Number(ttl), xid };
}

/** Answers whether the statement ran in the transaction `xid`, and so whether the row was written. */
export async function recordRow(query: Query, key: string, xid: string, record: LockRecord) {
  const answer = await query(RECORD, [key, record.value, String(record.ttlMs), xid]);
  return rowOf(answer, ["xid"]).xid === xid;
}

function rowOf(answer: unknown, columns: (keyof Row)[]): Row {
  const rows = Array.isArray(answer) ? answer : (answer as { rows?: unknown } | null)?.rows;
  const row = (Array.isArray(rows) && rows.length === 1 ? rows[0] : null) as Row | null;
  const has = (column: keyof Row) => typeof row?.[column] === "string" || row?.[column] === null;
  if (row?.xid && columns.every(has)) return row;
  throw new TypeError(
    `commitOnce: query must answer with the statement's rows as objects, or with { rows }, but ` +
      `answered ${describe(answer)} that does not hold them. Return what the driver answers, as in ` +
      `(sql, values) => tx.query(sql, values).`,
  );
}
