-- A day is written as a number like 20270416, in the merchant's time zone. `spread` says, as JSON, how an entry's
-- amount falls on its days.
CREATE TABLE report_entries (
    merchant_id UUID NOT NULL, measure TEXT NOT NULL, currency TEXT NOT NULL, subgroup TEXT NOT NULL,
    customer_id UUID NOT NULL, last_day BIGINT NOT NULL, first_day BIGINT NOT NULL, id UUID NOT NULL,
    amount BIGINT NOT NULL, count BIGINT NOT NULL, spread TEXT,
    PRIMARY KEY (merchant_id, measure, currency, subgroup, customer_id, last_day, first_day, id)
);

-- Each entry is either in these totals or in a row of `unsummed_entries`. A commit adds only such a row, so that no
-- two commits wait for one total, and the worker moves it here.
CREATE TABLE report_totals (
    merchant_id UUID NOT NULL, measure TEXT NOT NULL, day BIGINT NOT NULL, currency TEXT NOT NULL,
    subgroup TEXT NOT NULL, amount BIGINT NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (merchant_id, measure, day, currency, subgroup)
);

CREATE TABLE unsummed_entries (
    merchant_id UUID NOT NULL, id UUID NOT NULL, doc TEXT NOT NULL, PRIMARY KEY (merchant_id, id)
);

-- An invoice that was closed before this migration keeps a `due_at` of 0. Only those of open ones are read.
DROP INDEX open_invoices;
ALTER TABLE invoices ADD COLUMN due_at BIGINT NOT NULL DEFAULT 0;
CREATE INDEX open_invoices ON invoices (merchant_id, customer_id, currency, due_at, outstanding) WHERE is_open;
CREATE INDEX paid_invoices ON invoices (merchant_id, id) WHERE status = 'paid';

-- A search reads all of a merchant's names. Apart from the customers' documents they are few pages, and seldom change.
CREATE TABLE customer_names (
    merchant_id UUID NOT NULL, id UUID NOT NULL, search TEXT NOT NULL, PRIMARY KEY (merchant_id, id)
);
INSERT INTO customer_names SELECT merchant_id, id, search FROM customers;
ALTER TABLE customers DROP COLUMN search;

-- `price` is a currency and an interval, such as `USD month`. The indexes' condition holds once that is filled in. Only
-- lists state it, so that reading an account never strays into them.
ALTER TABLE subscriptions ADD COLUMN plan_id UUID;
ALTER TABLE subscriptions ADD COLUMN price TEXT NOT NULL DEFAULT '';
CREATE INDEX subscriptions_of_plan ON subscriptions (merchant_id, plan_id, id, price, is_open) WHERE price <> '';
CREATE INDEX active_subscriptions ON subscriptions (merchant_id, id) WHERE price <> '' AND status = 'active';
CREATE INDEX customers_by_status ON subscriptions (merchant_id, status, customer_id) WHERE price <> '';
