-- `refs` holds, as text, the ids of the payments that have paid for a charge and of the invoices that it has been on.
-- It is searched only among one customer's rows.
CREATE TABLE charges (
  merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID NOT NULL, is_open BOOLEAN NOT NULL,
  invoice_id UUID, currency TEXT NOT NULL, net BIGINT NOT NULL, tax BIGINT NOT NULL,
  net_given_back BIGINT NOT NULL, tax_given_back BIGINT NOT NULL, refs TEXT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, customer_id, id)
);
CREATE INDEX open_charges ON charges (merchant_id, customer_id) WHERE is_open;

ALTER TABLE payments ADD COLUMN lost BIGINT NOT NULL DEFAULT 0;
