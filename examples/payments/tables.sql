-- The shop's own tables. That of commitOnce is in graphql-debounce-directive/schema/debounce.sql.
CREATE TABLE payments (
  id serial PRIMARY KEY,
  user_id text NOT NULL,
  cents int NOT NULL,
  idempotency_key text NOT NULL,
  -- A key that is sent after its window may get the old charge again. This keeps it from a second credit.
  charge_id text NOT NULL UNIQUE
);

CREATE TABLE wallets (
  user_id text PRIMARY KEY,
  cents int NOT NULL
);
