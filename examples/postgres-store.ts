// A LockStore of your own, on PostgreSQL. custom-store.ts puts it to work.
import type { LockStore } from "graphql-debounce-directive";

type Row = { record: string | null; ttl: number };
type Database = { query(sql: string, values: unknown[]): Promise<{ rows: unknown[] }> };

/** Expired rows are overwritten but not removed: delete them now and then. */
export const CREATE_TABLE =
  "CREATE TABLE locks (key text PRIMARY KEY, owner text, record text, expires timestamptz NOT NULL)";

const EXPIRY = "now() + $3 * interval '1 millisecond'";
const IS_OURS_OR_EXPIRED = "locks.owner = $2 OR locks.expires <= now()";

export function postgresStore(db: Database): LockStore {
  const first = async (sql: string, ...values: unknown[]) =>
    (await db.query(sql, values)).rows[0] as Row | undefined;
  const put = (key: string, owner: string, ms: number, record: string | null) =>
    first(
      `INSERT INTO locks VALUES ($1, CASE WHEN $4::text IS NULL THEN $2 END, $4, ${EXPIRY})
       ON CONFLICT (key) DO UPDATE SET owner = excluded.owner, record = $4, expires = excluded.expires
       WHERE ${IS_OURS_OR_EXPIRED} RETURNING key`,
      key,
      owner,
      ms,
      record,
    );

  return {
    async tryAcquire(key, owner, leaseMs) {
      if (await put(key, owner, leaseMs, null)) return { state: "acquired" };
      const ttl = "ceil(extract(epoch FROM expires - now()) * 1000)::int AS ttl";
      const row = await first(`SELECT record, ${ttl} FROM locks WHERE key = $1`, key);
      if (typeof row?.record !== "string") return { state: "locked" };
      return { state: "recorded", value: row.record, ttlMs: Math.max(1, row.ttl) };
    },
    async extend(key, owner, leaseMs) {
      const sql = `UPDATE locks SET expires = ${EXPIRY} WHERE key = $1 AND owner = $2 AND expires > now()`;
      return (await first(`${sql} RETURNING key`, key, owner, leaseMs)) !== undefined;
    },
    async release(key, owner, record) {
      if (record) await put(key, owner, record.ttlMs, record.value);
      else await first("DELETE FROM locks WHERE key = $1 AND owner = $2", key, owner);
    },
  };
}
