-- Times are milliseconds since 1970, amounts are integer minor units, and `doc` is the record as
-- JSON. `is_open` marks the rows that are loaded with their customer. Lists by status use the
-- `unusual_` indexes, which leave out the status that most rows end in.

CREATE TABLE merchants (
  id UUID PRIMARY KEY, revision BIGINT NOT NULL, clock BIGINT, doc TEXT NOT NULL, secrets TEXT NOT NULL
);

CREATE TABLE access_keys (
  hash TEXT PRIMARY KEY, id UUID NOT NULL, merchant_id UUID NOT NULL, customer_id UUID NOT NULL,
  expires_at BIGINT, doc TEXT NOT NULL
);
CREATE INDEX access_keys_of_customer ON access_keys (merchant_id, customer_id);
CREATE UNIQUE INDEX access_keys_by_id ON access_keys (merchant_id, id);

CREATE TABLE customers (
  merchant_id UUID NOT NULL REFERENCES merchants, id UUID NOT NULL, external_id TEXT NOT NULL, slug TEXT,
  billing_owner TEXT, search TEXT NOT NULL, event_sequence BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, external_id)
);
CREATE UNIQUE INDEX customers_by_slug ON customers (merchant_id, slug) WHERE slug IS NOT NULL;
CREATE INDEX customers_by_owner ON customers (merchant_id, billing_owner) WHERE billing_owner IS NOT NULL;

CREATE TABLE subscriptions (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, family TEXT NOT NULL, capacity BIGINT NOT NULL, seats_used BIGINT NOT NULL,
  period_end BIGINT, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, customer_id) REFERENCES customers,
  CHECK (seats_used BETWEEN 0 AND capacity)
);
CREATE INDEX subscriptions_of_customer ON subscriptions (merchant_id, customer_id, id);
CREATE INDEX unusual_subscriptions ON subscriptions (merchant_id, status, id) WHERE status <> 'active';
CREATE UNIQUE INDEX one_live_subscription_a_family ON subscriptions (merchant_id, customer_id, family) WHERE is_open;

CREATE TABLE periods (
  merchant_id UUID NOT NULL, subscription_id UUID NOT NULL, sequence BIGINT NOT NULL,
  starts_at BIGINT NOT NULL, ends_at BIGINT NOT NULL, cover TEXT NOT NULL, invoice_id UUID,
  PRIMARY KEY (merchant_id, subscription_id, sequence),
  FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions,
  CHECK (starts_at <= ends_at), CHECK ((cover = 'invoiced') = (invoice_id IS NOT NULL))
);

CREATE TABLE seats (
  merchant_id UUID NOT NULL, subscription_id UUID NOT NULL, user_id TEXT NOT NULL, id UUID NOT NULL,
  status TEXT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, subscription_id, user_id)
);
-- The condition always holds. Only lists state it, so no search for one user can stray into this index.
CREATE INDEX seats_in_order ON seats (merchant_id, subscription_id, id) WHERE status <> '';

CREATE TABLE changes (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id UUID NOT NULL, invoice_id UUID, currency TEXT NOT NULL,
  total BIGINT NOT NULL, balance_used BIGINT NOT NULL, due_now BIGINT NOT NULL, carried BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions
);
CREATE INDEX changes_of_customer ON changes (merchant_id, customer_id, id);
CREATE INDEX unusual_changes ON changes (merchant_id, status, id) WHERE status <> 'applied';
CREATE UNIQUE INDEX one_pending_and_one_scheduled_change ON changes (merchant_id, customer_id, subscription_id, status) WHERE is_open;

CREATE TABLE counters (
  merchant_id UUID NOT NULL, series TEXT NOT NULL, last BIGINT NOT NULL, PRIMARY KEY (merchant_id, series)
);

CREATE TABLE invoices (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id UUID NOT NULL, sequence BIGINT NOT NULL, currency TEXT NOT NULL,
  total BIGINT NOT NULL, tax BIGINT NOT NULL, paid BIGINT NOT NULL, outstanding BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, sequence),
  FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions,
  CHECK (sequence > 0 AND paid >= 0 AND outstanding >= 0)
);
CREATE INDEX invoices_of_customer ON invoices (merchant_id, customer_id, id);
CREATE INDEX unusual_invoices ON invoices (merchant_id, status, id) WHERE status <> 'paid';
CREATE INDEX open_invoices ON invoices (merchant_id, customer_id) WHERE is_open;

CREATE TABLE credit_notes (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, invoice_id UUID NOT NULL,
  sequence BIGINT NOT NULL, total BIGINT NOT NULL CHECK (total > 0), doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, sequence), FOREIGN KEY (merchant_id, invoice_id) REFERENCES invoices
);
CREATE INDEX credit_notes_of_customer ON credit_notes (merchant_id, customer_id, id);

CREATE TABLE payments (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id UUID, invoice_id UUID, currency TEXT NOT NULL, amount BIGINT NOT NULL,
  on_invoice BIGINT NOT NULL, on_balance BIGINT NOT NULL, refunded BIGINT NOT NULL, reserved BIGINT NOT NULL,
  needs_attention BOOLEAN NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, customer_id) REFERENCES customers,
  CHECK (on_invoice + on_balance = CASE status WHEN 'succeeded' THEN amount ELSE 0 END), CHECK (refunded BETWEEN 0 AND amount)
);
CREATE INDEX payments_of_customer ON payments (merchant_id, customer_id, id);
CREATE INDEX unusual_payments ON payments (merchant_id, status, id) WHERE status <> 'succeeded';
CREATE INDEX open_payments ON payments (merchant_id, customer_id) WHERE is_open;
CREATE INDEX payments_needing_attention ON payments (merchant_id, id) WHERE needs_attention;

CREATE TABLE ledger_entries (
  merchant_id UUID NOT NULL, id UUID NOT NULL, position BIGINT NOT NULL, customer_id UUID NOT NULL,
  kind TEXT NOT NULL, reference UUID NOT NULL, at BIGINT NOT NULL, account TEXT NOT NULL,
  currency TEXT NOT NULL, amount BIGINT NOT NULL CHECK (amount <> 0),
  PRIMARY KEY (merchant_id, id, position)
);
CREATE INDEX ledger_of_customer ON ledger_entries (merchant_id, customer_id, id) WHERE position = 0;
CREATE UNIQUE INDEX booked_once ON ledger_entries (merchant_id, reference, kind)
  WHERE position = 0 AND kind IN ('payment_received', 'refund_paid');

CREATE TABLE revenue_moves (
  merchant_id UUID NOT NULL, id UUID NOT NULL, at BIGINT NOT NULL, currency TEXT NOT NULL, amount BIGINT NOT NULL,
  PRIMARY KEY (merchant_id, id)
);

CREATE TABLE credit_entries (
  merchant_id UUID NOT NULL, customer_id UUID NOT NULL, id UUID NOT NULL, amount BIGINT NOT NULL,
  idempotency_key TEXT, doc TEXT NOT NULL, PRIMARY KEY (merchant_id, customer_id, id)
);
CREATE UNIQUE INDEX credit_keys_used_once ON credit_entries (merchant_id, customer_id, idempotency_key) WHERE idempotency_key IS NOT NULL;

CREATE TABLE events (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, sequence BIGINT NOT NULL,
  kind TEXT NOT NULL, subject UUID NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, customer_id, sequence)
);

CREATE TABLE deliveries (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, status TEXT NOT NULL,
  queue TEXT NOT NULL, sequence BIGINT NOT NULL, event_id UUID NOT NULL, next_at BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id)
);
CREATE INDEX unusual_deliveries ON deliveries (merchant_id, status, id) WHERE status <> 'delivered';
CREATE INDEX due_deliveries ON deliveries (next_at) WHERE status = 'pending';
CREATE INDEX delivery_queues ON deliveries (merchant_id, customer_id, queue, sequence) WHERE status = 'pending';

CREATE TABLE jobs (
  merchant_id UUID NOT NULL, customer_id UUID NOT NULL, kind TEXT NOT NULL, due_at BIGINT NOT NULL,
  on_sandbox_clock BOOLEAN NOT NULL, leased_until BIGINT NOT NULL DEFAULT 0, failures BIGINT NOT NULL DEFAULT 0,
  parked BOOLEAN NOT NULL DEFAULT FALSE, error TEXT,
  PRIMARY KEY (merchant_id, customer_id, kind)
);
CREATE INDEX due_jobs ON jobs (due_at) WHERE NOT on_sandbox_clock AND NOT parked;
CREATE INDEX parked_jobs ON jobs (merchant_id) WHERE parked;
CREATE INDEX due_sandbox_jobs ON jobs (merchant_id, due_at) WHERE on_sandbox_clock AND NOT parked;

CREATE TABLE idempotency_keys (
  merchant_id UUID NOT NULL, digest TEXT NOT NULL, fingerprint TEXT NOT NULL, leased_until BIGINT NOT NULL, reply TEXT,
  PRIMARY KEY (merchant_id, digest)
);
