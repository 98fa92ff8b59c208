-- The running audit has looked at the customers of a merchant's events up to and with `audited_to`.
CREATE TABLE audit_marks (
    merchant_id UUID NOT NULL PRIMARY KEY, audited_to UUID NOT NULL, leased_until BIGINT NOT NULL
);

-- What happened before the upgrade is left to `prorata audit`.
INSERT INTO audit_marks
SELECT m.id, (SELECT e.id FROM events e WHERE e.merchant_id = m.id ORDER BY e.id DESC LIMIT 1), 0
FROM merchants m WHERE EXISTS (SELECT 1 FROM events e WHERE e.merchant_id = m.id);

-- The customers whose books broke an invariant when the running audit last looked.
CREATE TABLE failing_customers (
    merchant_id UUID NOT NULL, customer_id UUID NOT NULL, checked_at BIGINT NOT NULL,
    PRIMARY KEY (merchant_id, customer_id)
);
