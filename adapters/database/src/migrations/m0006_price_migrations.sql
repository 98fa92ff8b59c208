-- `has_work` marks those whose subscribers have not all been told. `revision` rises with every write.
CREATE TABLE price_migrations (
  merchant_id UUID NOT NULL, id UUID NOT NULL, revision BIGINT NOT NULL,
  has_work BOOLEAN NOT NULL, leased_until BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id)
);
CREATE INDEX unfinished_price_migrations ON price_migrations (leased_until) WHERE has_work;
