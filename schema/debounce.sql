-- The table of commitOnce. Run this once, in the database that your transactions write to.
-- Expired rows stop nothing. Delete them on a schedule. Without SKIP LOCKED, one stalled transaction
-- would hold up the DELETE, and with it the calls of every key that it had reached:
--   DELETE FROM debounce_records WHERE key IN
--     (SELECT key FROM debounce_records WHERE expires < now() FOR UPDATE SKIP LOCKED)
CREATE TABLE IF NOT EXISTS debounce_records (
  key text PRIMARY KEY,
  record text NOT NULL,
  expires timestamptz NOT NULL
);
