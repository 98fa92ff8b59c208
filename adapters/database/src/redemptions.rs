//! Counts a coupon's redemptions, so that its limit holds on any number of nodes.

use prorata_domain::StoreError;
use prorata_domain::catalog::Coupon;
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::subscription::Redemptions;

use crate::connection::Transaction;
use crate::sql::{Sql, broken, sql};

const OF_COUPON: &str = "SELECT COUNT(*) FROM redemptions WHERE merchant_id = ? AND coupon = ?";

const PERIODS_NOT_FREE: &str = "SELECT COUNT(*) FROM subscriptions s
    JOIN periods p ON p.merchant_id = s.merchant_id AND p.subscription_id = s.id
    WHERE s.merchant_id = ? AND s.customer_id = ? AND p.cover <> 'free'";

pub(crate) async fn count(
    on: &Transaction,
    merchant: MerchantId,
    customer: CustomerId,
    coupon: &Coupon,
) -> Result<Redemptions, StoreError> {
    let of_coupon = || sql!(OF_COUPON, merchant.0, coupon.key());

    let by_customer = counted(on, of_coupon().then(sql!("AND customer_id = ?", customer.0))).await?;
    let has_subscribed = counted(on, sql!(PERIODS_NOT_FREE, merchant.0, customer.0)).await? > 0;
    if coupon.max_redemptions.is_none() {
        return Ok(Redemptions::new(by_customer, by_customer, has_subscribed));
    }

    // The coupon's row stays locked until the commit. The next statement sees what its last holder has added.
    let take_turn = "INSERT INTO counters VALUES (?, ?, 0) ON CONFLICT (merchant_id, series) DO UPDATE SET last = 0";
    sql!(take_turn, merchant.0, format!("coupon {}", coupon.key())).run(on).await?;

    Ok(Redemptions::new(counted(on, of_coupon()).await?, by_customer, has_subscribed))
}

async fn counted(on: &Transaction, query: Sql) -> Result<u64, StoreError> {
    let row = query.counts(on).await?;

    row.get::<i64>(0)?.try_into().map_err(broken)
}
