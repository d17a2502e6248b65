-- The shop's own tables. That of commitOnce is in graphql-debounce-directive/schema/debounce.sql.
CREATE TABLE payments (
  id serial PRIMARY KEY,
  user_id text NOT NULL,
  cents int NOT NULL,
  -- The provider may remember a key after our window has ended, and answer with the old charge.
  charge_id text NOT NULL UNIQUE
);

CREATE TABLE wallets (
  user_id text PRIMARY KEY,
  cents int NOT NULL
);
