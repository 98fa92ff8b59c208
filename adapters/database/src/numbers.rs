//! The counters from which documents take their numbers.

use prorata_domain::StoreError;
use prorata_domain::id::MerchantId;
use prorata_domain::invoice::Series;
use sea_orm::{EntityTrait, IntoActiveModel};

use crate::Database;
use crate::connection::Transaction;
use crate::entities::{counters, skipped_numbers};
use crate::rows::name;
use crate::sql::{broken, sql};

/// Takes a merchant's next `count` numbers, and returns the last of them. The counter's row stays locked until the
/// commit, which is why numbers have no gaps.
pub(crate) async fn take(
    on: &Transaction,
    merchant: MerchantId,
    series: Series,
    count: i64,
) -> Result<i64, StoreError> {
    let take = "INSERT INTO counters VALUES (?, ?, ?)
        ON CONFLICT (merchant_id, series) DO UPDATE SET last = counters.last + excluded.last RETURNING *";
    let taken = sql!(take, merchant.0, name(series), count).rows(on).await?;

    let counter: counters::Model = taken.first().ok_or_else(|| broken("no number was taken"))?.model()?;
    Ok(counter.last)
}

impl Database {
    pub(crate) async fn next_invoice(&self, merchant: MerchantId) -> Result<i64, StoreError> {
        let counter = counters::Entity::find_by_id((merchant.0, name(Series::Invoice)));

        Ok(self.wait(counter.one(&self.reader)).await?.map_or(0, |counter| counter.last) + 1)
    }

    /// Returns the next number as it then stands, which is higher than `next` if that has been passed already.
    pub(crate) async fn skip_invoices_to(&self, merchant: MerchantId, next: i64) -> Result<i64, StoreError> {
        let transaction = self.begin().await?;
        let present = take(&transaction, merchant, Series::Invoice, 0).await? + 1;
        if present >= next {
            return Ok(present);
        }

        let skipped = skipped_numbers::Model { merchant_id: merchant.0, next, count: next - present };
        take(&transaction, merchant, Series::Invoice, skipped.count).await?;
        self.wait(skipped_numbers::Entity::insert(skipped.into_active_model()).exec_without_returning(&transaction))
            .await?;

        transaction.commit().await?;
        Ok(next)
    }
}
