-- The table of commitOnce. Run this once, in the database that your transactions write to.
-- Expired rows stop nothing. Delete them on a schedule:
--   DELETE FROM debounce_records WHERE expires < now()
CREATE TABLE IF NOT EXISTS debounce_records (
  key text PRIMARY KEY,
  record text NOT NULL,
  expires timestamptz NOT NULL
);
