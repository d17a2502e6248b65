-- The shop's own tables. That of commitOnce is in graphql-debounce-directive/schema/debounce.sql.

-- An order buys credit for its user's wallet.
CREATE TABLE orders (
  id text PRIMARY KEY DEFAULT gen_random_uuid(),
  user_id text NOT NULL,
  idempotency_key text NOT NULL,
  cents int NOT NULL CHECK (cents > 0),
  -- The order's PaymentIntent at Stripe, or "canceled:<id>" if it was canceled before it had one.
  -- It is set once and never replaced.
  intent_id text UNIQUE,
  paid_at timestamptz,
  UNIQUE (user_id, idempotency_key)
);

CREATE TABLE wallets (
  user_id text PRIMARY KEY,
  -- A sum of many orders. An int could overflow, and that would happen after the card was charged.
  cents bigint NOT NULL CHECK (cents >= 0)
);

CREATE TABLE messages (
  email text NOT NULL,
  text text NOT NULL
);
