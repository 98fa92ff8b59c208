CREATE TABLE redemptions (
    merchant_id UUID NOT NULL, coupon TEXT NOT NULL, customer_id UUID NOT NULL, subscription_id UUID NOT NULL,
    PRIMARY KEY (merchant_id, coupon, customer_id, subscription_id)
);

-- Earlier formats went on renewing a suspended subscription. The audit passes over the events of those renewals.
CREATE TABLE excused_renewals (
    merchant_id UUID NOT NULL, event_id UUID NOT NULL, PRIMARY KEY (merchant_id, event_id)
);

INSERT INTO excused_renewals
SELECT merchant_id, id FROM (
    SELECT merchant_id, id, kind,
        MAX(CASE WHEN kind = 'subscription.suspended' THEN sequence ELSE 0 END) OVER so_far AS suspended,
        MAX(CASE WHEN kind IN ('subscription.recovered', 'subscription.past_due') THEN sequence ELSE 0 END) OVER so_far AS lifted
    FROM events
    WHERE kind IN ('subscription.renewed', 'subscription.suspended', 'subscription.recovered', 'subscription.past_due')
    WINDOW so_far AS (PARTITION BY merchant_id, subject ORDER BY sequence)
) standing
WHERE kind = 'subscription.renewed' AND suspended > lifted;
