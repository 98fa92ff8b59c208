//! Adds what format 2 did not record: who has redeemed which coupon.

use prorata_domain::StoreError;
use sea_orm::{ConnectionTrait, DatabaseTransaction, DbBackend};
use uuid::Uuid;

use crate::sql::{Sql, row, sql};

const ROWS_TOGETHER: usize = 1000;

pub(super) async fn upgrade(on: &DatabaseTransaction) -> Result<(), StoreError> {
    record_redemptions(on).await
}

/// A subscription forgets a coupon that has run out, and the change that started it does not.
async fn record_redemptions(on: &DatabaseTransaction) -> Result<(), StoreError> {
    let doc = if on.get_database_backend() == DbBackend::Postgres { "doc::json" } else { "doc" };
    let has_coupon = r#"doc LIKE '%"discount":{%'"#;
    let redeemed = format!(
        "SELECT * FROM (
            SELECT merchant_id, {doc} -> 'discount' -> 'coupon' ->> 'code' AS code, customer_id, id
            FROM subscriptions WHERE {has_coupon} AND (is_open OR period_end IS NOT NULL)
            UNION SELECT merchant_id, {doc} -> 'quote' -> 'discount' -> 'coupon' ->> 'code', customer_id, subscription_id
            FROM changes WHERE {has_coupon} AND status = 'applied'
        ) redeemed WHERE code IS NOT NULL"
    );

    for some in sql!(redeemed).rows_eventually(on).await?.chunks(ROWS_TOGETHER) {
        let mut rows = Vec::new();
        for found in some {
            let coupon = found.get::<String>(1)?.to_ascii_lowercase();

            rows.push(row![found.get::<Uuid>(0)?, coupon, found.get::<Uuid>(2)?, found.get::<Uuid>(3)?]);
        }

        sql!("INSERT INTO redemptions VALUES").then(Sql::tuples(rows)).run(on).await?;
    }

    Ok(())
}
