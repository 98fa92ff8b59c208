-- No table changes. A subscription's document may now hold a fixed end, and a customer's the balances that were
-- imported. An earlier binary would drop both, and so must refuse this database.
SELECT 1;
