-- A merchant has skipped `count` invoice numbers, so that the next was `next`. The audit allows that gap.
CREATE TABLE skipped_numbers (
  merchant_id UUID NOT NULL, next BIGINT NOT NULL, count BIGINT NOT NULL CHECK (count > 0),
  PRIMARY KEY (merchant_id, next)
);
