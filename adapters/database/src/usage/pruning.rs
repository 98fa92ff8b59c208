//! Deletes old events. Their totals stay, and so does what was billed for them.

use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::calendar::days;
use sea_orm::{ActiveValue::Set, ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::reading::HOUR_MS;
use crate::Database;
use crate::entities::{usage_texts, usage_totals};
use crate::operations::PRUNE_STEP;
use crate::sql::{broken, ms, sql};

const BEING_PRUNED: i64 = 1;
pub(crate) const PRUNED: i64 = 2;

impl Database {
    /// The fewest days for which an event is kept. Until then it could be sent again, and would count twice.
    pub const LEAST_USAGE_DAYS: u32 = 35;

    /// Deletes the events that are older than so many days on their merchant's clock, and returns how many. An event stays
    /// for as long as anything more could be billed for its time.
    pub async fn prune_usage(&self, now: Timestamp, kept_days: u32) -> Result<u64, StoreError> {
        let age = i64::try_from(days(kept_days.max(Self::LEAST_USAGE_DAYS)).as_millis()).map_err(broken)?;

        // An hour goes whole, and a second one is allowed for a batch that is still being written.
        let old = format!(
            "SELECT t.* FROM merchants m CROSS JOIN usage_totals t
             WHERE t.merchant_id = m.id AND t.pruning < {PRUNED} AND t.hour_at < COALESCE(m.clock, ?) - ?
             AND NOT EXISTS (SELECT 1 FROM usage_spans s WHERE s.merchant_id = t.merchant_id
               AND s.customer_id = t.customer_id AND NOT s.is_final AND s.meter = t.meter AND s.from_at <= t.last_at AND s.to_at >= t.first_at)
             LIMIT {PRUNE_STEP}"
        );
        let mut pruned = 0;

        loop {
            let hours = sql!(&old, ms(now), age + 2 * HOUR_MS).rows_eventually(&self.reader).await?;
            if hours.is_empty() {
                return Ok(pruned);
            }

            for hour in hours {
                pruned += self.prune_hour(hour.model()?).await?;
            }
        }
    }

    /// The row is marked first, so that the audit never misses events that are on their way out.
    async fn prune_hour(&self, hour: usage_totals::Model) -> Result<u64, StoreError> {
        self.mark(&hour, BEING_PRUNED).await?;

        let step = format!(
            "DELETE FROM usage_events WHERE (merchant_id, id) IN (SELECT merchant_id, id FROM usage_events
             WHERE merchant_id = ? AND customer_id = ? AND meter = ? AND at BETWEEN ? AND ?
             AND hour_at = ? AND epoch = ? AND period_key = ? LIMIT {PRUNE_STEP})"
        );
        let mut pruned = 0;

        loop {
            let delete = sql!(
                &step,
                hour.merchant_id,
                hour.customer_id,
                &hour.meter,
                hour.first_at,
                hour.last_at,
                hour.hour_at,
                hour.epoch,
                hour.period_key
            );
            let deleted = delete.run(&self.writer).await?;

            pruned += deleted;
            if deleted < PRUNE_STEP {
                break;
            }
        }

        if hour.firsts > 0 {
            self.forget_texts(&hour).await?;
        }
        self.mark(&hour, PRUNED).await?;

        Ok(pruned)
    }

    async fn forget_texts(&self, hour: &usage_totals::Model) -> Result<(), StoreError> {
        use usage_texts::Column;

        let texts = usage_texts::Entity::delete_many()
            .filter(Column::MerchantId.eq(hour.merchant_id))
            .filter(Column::CustomerId.eq(hour.customer_id))
            .filter(Column::Meter.eq(&hour.meter))
            .filter(Column::PeriodKey.eq(hour.period_key));

        self.wait(texts.exec(&self.writer)).await.map(drop)
    }

    async fn mark(&self, hour: &usage_totals::Model, pruning: i64) -> Result<(), StoreError> {
        let marked = usage_totals::ActiveModel { pruning: Set(pruning), ..hour.clone().into_active_model() };

        self.wait(usage_totals::Entity::update(marked).exec(&self.writer)).await.map(drop)
    }
}
