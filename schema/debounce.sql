-- The table of commitOnce. Run this once, in the database that your transactions write to.
-- commitOnce names no schema, so it finds the table through the search_path of its transaction.
--
-- Clean-up
-- Expired rows stop nothing. Run this on a schedule, and repeat it for as long as it deletes 1,000
-- rows, each time in a transaction of its own:
--   DELETE FROM debounce_records WHERE key = ANY (ARRAY(
--     SELECT key FROM debounce_records
--     WHERE expires < now() AND key = ANY (ARRAY(
--       SELECT key FROM debounce_records WHERE expires < now() LIMIT 2000))
--     LIMIT 1000 FOR UPDATE SKIP LOCKED))
-- A call waits if the clean-up has locked its key. So the innermost query searches the table without
-- locks, and the next locks at most 1,000 of the rows found, passing over any that a call holds.
--
-- Privileges
-- If your server does not connect as the owner of the table, its role (here, shop) needs these:
--   GRANT SELECT, INSERT, UPDATE ON debounce_records TO shop
-- The role that runs the clean-up needs SELECT, UPDATE and DELETE.
--
-- Row-level security
-- Rows hold user ids and receipts, and deleting one lets its payment run again. Under default grants
-- like those of Supabase, the roles of the public API can read and delete them. This stops that:
--   ALTER TABLE debounce_records ENABLE ROW LEVEL SECURITY
-- The owner works as before. Any other role of yours now needs a policy, or else commitOnce fails
-- and the clean-up finds no rows:
--   CREATE POLICY shop ON debounce_records TO shop USING (true)
-- Row-level security does not cover TRUNCATE, so revoke that from any role that can send its own SQL.
CREATE TABLE IF NOT EXISTS debounce_records (
  key text PRIMARY KEY,
  record text NOT NULL,
  expires timestamptz NOT NULL
);
