//! Adds what format 2 did not record: who has redeemed which coupon, and since when a subscription is locked out.

use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::invoice::Invoice;
use prorata_domain::merchant::Merchant;
use prorata_domain::subscription::Subscription;
use prorata_domain::upgrade::add_arrears;
use sea_orm::{ConnectionTrait, DbBackend};
use uuid::Uuid;

use crate::connection::Transaction;
use crate::sql::{Sql, broken, doc, ms, row, sql};

const ROWS_TOGETHER: usize = 1000;

pub(super) async fn upgrade(on: &Transaction) -> Result<(), StoreError> {
    record_redemptions(on).await?;

    for merchant in sql!("SELECT id FROM merchants").rows_eventually(on).await? {
        record_arrears(on, merchant.get(0)?).await?;
    }

    run_billing_jobs_now(on).await
}

async fn record_arrears(on: &Transaction, merchant_id: Uuid) -> Result<(), StoreError> {
    // The test against `active` looks needless, and is what opens the partial index of statuses.
    let unpaid = "SELECT s.doc, (SELECT COUNT(*) FROM periods p
            WHERE p.merchant_id = s.merchant_id AND p.subscription_id = s.id AND p.cover = 'trial' AND p.ends_at = (
                SELECT MAX(starts_at) FROM periods l WHERE l.merchant_id = s.merchant_id AND l.subscription_id = s.id))
        FROM subscriptions s WHERE merchant_id = ? AND status <> 'active' AND status IN ('past_due', 'suspended')";
    let found = sql!(unpaid, merchant_id).rows_eventually(on).await?;

    // The merchant's secrets play no part, so they stay sealed.
    let merchant = sql!("SELECT doc FROM merchants WHERE id = ?", merchant_id).row(on).await?;
    let merchant: Merchant = merchant.ok_or_else(|| broken("a merchant is missing"))?.doc(0)?;

    for row in found {
        let mut subscription: Subscription = row.doc(0)?;
        let follows_trial = row.get::<i64>(1)? > 0;

        let open = "SELECT doc FROM invoices WHERE merchant_id = ? AND customer_id = ? AND is_open";
        let invoices: Vec<Invoice> = sql!(open, merchant_id, subscription.customer.id.0).docs(on).await?;
        add_arrears(&mut subscription, &invoices, &merchant.catalog.billing, follows_trial);

        let update = "UPDATE subscriptions SET doc = ? WHERE merchant_id = ? AND id = ?";
        sql!(update, doc(&subscription)?, merchant_id, subscription.id.0).run(on).await?;
    }

    Ok(())
}

/// Other steps fall due under today's rules. A job that runs with nothing to do finds its own true time.
async fn run_billing_jobs_now(on: &Transaction) -> Result<(), StoreError> {
    let now = "CASE WHEN on_sandbox_clock THEN (SELECT clock FROM merchants WHERE id = jobs.merchant_id) ELSE ? END";
    let real = ms(Timestamp::now());

    let bring_forward = format!("UPDATE jobs SET due_at = {now} WHERE kind = 'billing' AND due_at > {now}");
    sql!(bring_forward, real, real).rows_eventually(on).await.map(drop)
}

/// A subscription forgets a coupon that has run out, and the change that started it does not.
async fn record_redemptions(on: &Transaction) -> Result<(), StoreError> {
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
