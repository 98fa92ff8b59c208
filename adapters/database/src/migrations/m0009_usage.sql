-- Metered use. A value is in millionths of a unit. None of these tables refers to `customers`, since checking such a
-- reference would wait for the customer's lock.

ALTER TABLE customers ADD COLUMN is_use_watched BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE customers ADD COLUMN turns_of_use TEXT NOT NULL DEFAULT '';

CREATE TABLE usage_events (
  merchant_id UUID NOT NULL, id TEXT NOT NULL, customer_id UUID NOT NULL, meter TEXT NOT NULL,
  at BIGINT NOT NULL, epoch BIGINT NOT NULL, arrival BIGINT NOT NULL, hour_at BIGINT NOT NULL, period_key BIGINT NOT NULL,
  millionths BIGINT NOT NULL, counted_text TEXT,
  PRIMARY KEY (merchant_id, id)
);
CREATE INDEX usage_events_in_order ON usage_events (merchant_id, customer_id, meter, at, arrival);

-- Each event is in exactly one row. `pruning` is 0 while all of a row's events are kept, 1 while they are being deleted,
-- and 2 once they are gone.
CREATE TABLE usage_totals (
  merchant_id UUID NOT NULL, customer_id UUID NOT NULL, meter TEXT NOT NULL,
  hour_at BIGINT NOT NULL, epoch BIGINT NOT NULL, period_key BIGINT NOT NULL,
  events BIGINT NOT NULL, units BIGINT NOT NULL, millionths BIGINT NOT NULL, peak BIGINT NOT NULL, firsts BIGINT NOT NULL,
  first_at BIGINT NOT NULL, last_at BIGINT NOT NULL, last_arrival BIGINT NOT NULL, last_value BIGINT NOT NULL,
  pruning BIGINT NOT NULL DEFAULT 0,
  PRIMARY KEY (merchant_id, customer_id, meter, hour_at, epoch, period_key)
);
CREATE INDEX unpruned_usage ON usage_totals (merchant_id, hour_at) WHERE pruning < 2;

CREATE TABLE usage_texts (
  merchant_id UUID NOT NULL, customer_id UUID NOT NULL, meter TEXT NOT NULL, period_key BIGINT NOT NULL,
  counted_text TEXT NOT NULL, event_id TEXT NOT NULL,
  PRIMARY KEY (merchant_id, customer_id, meter, period_key, counted_text)
);

-- `read_at` is null until a span is first billed, and the figures before it are zero until then.
CREATE TABLE usage_spans (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, subscription_id UUID NOT NULL,
  meter TEXT NOT NULL, aggregate TEXT NOT NULL, period_key BIGINT NOT NULL,
  from_at BIGINT NOT NULL, from_epoch BIGINT NOT NULL, to_at BIGINT NOT NULL, to_epoch BIGINT NOT NULL,
  events BIGINT NOT NULL, units BIGINT NOT NULL, millionths BIGINT NOT NULL, amount BIGINT NOT NULL, read_at BIGINT,
  is_final BOOLEAN NOT NULL,
  PRIMARY KEY (merchant_id, id)
);
CREATE INDEX open_usage_spans ON usage_spans (merchant_id, customer_id) WHERE NOT is_final;

CREATE TABLE new_use (
  merchant_id UUID NOT NULL, customer_id UUID NOT NULL, revision BIGINT NOT NULL, look_at BIGINT NOT NULL,
  PRIMARY KEY (merchant_id, customer_id)
);
CREATE INDEX due_new_use ON new_use (look_at);
