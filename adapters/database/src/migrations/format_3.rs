//! Adds what format 3 did not count: the credits that a period has spent, and those that a pool has been granted.

use std::collections::BTreeMap;

use prorata_domain::StoreError;
use prorata_domain::customer::Customer;
use prorata_domain::subscription::Subscription;
use prorata_domain::upgrade::add_credit_counts;
use sea_orm::{ConnectionTrait, DbBackend};
use uuid::Uuid;

use crate::connection::Transaction;
use crate::sql::{broken, doc, sql};

pub(super) async fn upgrade(on: &Transaction) -> Result<(), StoreError> {
    let with_pools = r#"SELECT merchant_id, id FROM subscriptions WHERE is_open AND doc LIKE '%"pools":[{%'"#;

    for found in sql!(with_pools).rows_eventually(on).await? {
        count_credits(on, found.get(0)?, found.get(1)?).await?;
    }

    Ok(())
}

async fn count_credits(on: &Transaction, merchant: Uuid, id: Uuid) -> Result<(), StoreError> {
    let both = "SELECT s.doc, c.doc FROM subscriptions s JOIN customers c ON c.merchant_id = s.merchant_id AND c.id = s.customer_id
        WHERE s.merchant_id = ? AND s.id = ?";
    let row = sql!(both, merchant, id).row(on).await?.ok_or_else(|| broken("a customer is missing"))?;
    let mut subscription: Subscription = row.doc(0)?;
    let customer: Customer = row.doc(1)?;

    let taken = taken_in_period(on, merchant, &subscription).await?;
    add_credit_counts(&mut subscription, &customer, &taken);

    let update = "UPDATE subscriptions SET doc = ? WHERE merchant_id = ? AND id = ?";
    sql!(update, doc(&subscription)?, merchant, id).run(on).await.map(drop)
}

async fn taken_in_period(
    on: &Transaction,
    merchant: Uuid,
    subscription: &Subscription,
) -> Result<BTreeMap<String, i64>, StoreError> {
    let Some(period) = subscription.period() else { return Ok(BTreeMap::new()) };

    // Times that are written alike, to the second, compare as text.
    let start = period.start.strftime("%Y-%m-%dT%H:%M:%S").to_string();
    let doc = if on.get_database_backend() == DbBackend::Postgres { "doc::json" } else { "doc" };
    let by_pool = format!(
        "SELECT {doc} ->> 'pool', CAST(-SUM(amount) AS BIGINT) FROM credit_entries
        WHERE merchant_id = ? AND customer_id = ? AND idempotency_key LIKE 'spend %'
            AND {doc} ->> 'subscription' = ? AND SUBSTR({doc} ->> 'at', 1, 19) >= ? GROUP BY 1"
    );

    let asked = sql!(by_pool, merchant, subscription.customer.id.0, subscription.id.to_string(), start);
    asked.rows_eventually(on).await?.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
}
