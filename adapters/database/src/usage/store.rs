//! The port for events of use.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::input::ExternalId;
use prorata_domain::usage::{EventListing, Moment, NewUse, Reporter, Span, UsageEvent, UsageStore};
use sea_orm::{ActiveValue::Set, ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter};
use uuid::Uuid;

use super::quantity::from_millionths;
use super::reading::bounds;
use super::recording::Batch;
use super::turns::read_turns;
use crate::Database;
use crate::claims::{Claim, Only};
use crate::entities::{new_use, usage_events, usage_spans};
use crate::sql::{Sql, broken, from_doc, from_ms, ms, row, sql};

#[async_trait]
impl UsageStore for Database {
    async fn reporters(
        &self,
        merchant: MerchantId,
        ids: &[ExternalId],
        with_records: bool,
    ) -> Result<Vec<Reporter>, StoreError> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }

        // One probe for each id. Given a list, Postgres reads all of a merchant's customers while it believes them few.
        let record = if with_records { "doc" } else { "CAST(NULL AS TEXT) AS doc" };
        let columns = format!("id, event_sequence, is_use_watched, turns_of_use, {record}");
        let named = "merchant_id = ? AND external_id = asked.column2";
        let probe = if self.is_postgres() {
            format!(") asked CROSS JOIN LATERAL (SELECT {columns} FROM customers WHERE {named} OFFSET 0) c")
        } else {
            format!(") asked CROSS JOIN customers WHERE {named}")
        };

        let asked = (0_i64..).zip(ids).map(|(place, id)| row![place, id.as_str()]).collect();
        let statement = sql!(format!("SELECT asked.column1, {columns} FROM ("))
            .then(Sql::select_rows(self.writer.get_database_backend(), asked))
            .then(sql!(probe, merchant.0));

        let mut found = Vec::new();
        for row in statement.rows(&self.reader).await? {
            let id = ids.get(row.get::<i64>(0)? as usize).ok_or_else(|| broken("a row was not asked for"))?;
            let mut reporter = Reporter::new(id.clone(), CustomerId(row.get(1)?), row.get(2)?);

            reporter.is_watched = row.get(3)?;
            reporter.turns = read_turns(&row.get::<String>(4)?)?;
            reporter.record = row.get::<Option<String>>(5)?.as_deref().map(from_doc).transpose()?;
            found.push(reporter);
        }

        Ok(found)
    }

    async fn record(
        &self,
        merchant: MerchantId,
        events: &[UsageEvent],
        watched: &[CustomerId],
        look_at: Timestamp,
    ) -> Result<usize, StoreError> {
        if events.is_empty() {
            return Ok(0);
        }

        let batch = Batch { merchant, events, watched, look_at };
        if self.is_postgres() {
            return batch.record_on_postgres(&self.writer).await;
        }

        let transaction = self.begin().await?;
        let new = batch.record_on_sqlite(&transaction).await?;
        transaction.commit().await?;

        Ok(new)
    }

    async fn events(&self, listing: &EventListing) -> Result<Vec<UsageEvent>, StoreError> {
        let start = (ms(listing.span.from.at), i64::MIN);
        let (after_at, after_arrival) = listing.after.map_or(start, |(at, arrival)| start.max((ms(at), arrival)));

        let page = sql!(
            "SELECT * FROM usage_events WHERE merchant_id = ? AND customer_id = ? AND meter = ?
             AND (at, arrival) > (?, ?) AND at <= ?",
            listing.merchant.0,
            listing.customer.0,
            &listing.meter,
            after_at,
            after_arrival,
            ms(listing.span.to.at)
        )
        .then(Sql {
            text: "AND (at, epoch) >= (?, ?) AND (at, epoch) < (?, ?)".to_owned(),
            values: bounds(listing.span),
        })
        .then(sql!("ORDER BY at, arrival LIMIT ?", i64::from(listing.limit)));

        page.rows(&self.reader).await?.iter().map(|row| event(row.model()?)).collect()
    }

    async fn span(&self, merchant: MerchantId, id: Uuid) -> Result<Option<(CustomerId, String, Span)>, StoreError> {
        let Some(row) = self.wait(usage_spans::Entity::find_by_id((merchant.0, id)).one(&self.reader)).await? else {
            return Ok(None);
        };
        let span = Span { from: moment(row.from_at, row.from_epoch)?, to: moment(row.to_at, row.to_epoch)? };

        Ok(Some((CustomerId(row.customer_id), row.meter, span)))
    }

    async fn claim(&self, now: Timestamp, lease_until: Timestamp, limit: u32) -> Result<Vec<NewUse>, StoreError> {
        let claim = Claim {
            table: "new_use",
            key: "merchant_id, customer_id",
            is_due: &|_| sql!("look_at <= ?", ms(now)),
            order: "look_at",
            lease: ("look_at", ms(lease_until)),
            returning: &|_| sql!("*"),
        };
        let rows = self.claim_rows(&claim, Only(None), limit).await?;

        rows.iter().map(|row| row.model().map(waiting)).collect()
    }

    async fn with_new_use(&self, merchant: MerchantId) -> Result<Vec<NewUse>, StoreError> {
        let rows = new_use::Entity::find().filter(new_use::Column::MerchantId.eq(merchant.0));

        Ok(self.wait(rows.all(&self.reader)).await?.into_iter().map(waiting).collect())
    }

    async fn release(&self, looked_at: NewUse, look_at: Timestamp) -> Result<(), StoreError> {
        use new_use::{ActiveModel, Column, Entity};

        let theirs = Column::MerchantId.eq(looked_at.merchant.0).and(Column::CustomerId.eq(looked_at.customer.0));
        let done = Entity::delete_many().filter(theirs.clone()).filter(Column::Revision.eq(looked_at.revision));

        if self.wait(done.exec(&self.writer)).await?.rows_affected == 0 {
            let again = ActiveModel { look_at: Set(ms(look_at)), ..ActiveModel::default() };

            self.wait(Entity::update_many().set(again).filter(theirs).exec(&self.writer)).await?;
        }

        Ok(())
    }
}

fn moment(at: i64, epoch: i64) -> Result<Moment, StoreError> {
    Ok(Moment { at: from_ms(at)?, epoch })
}

fn event(row: usage_events::Model) -> Result<UsageEvent, StoreError> {
    let customer = CustomerId(row.customer_id);
    let mut event = UsageEvent::stored(row.id, customer, row.meter, moment(row.at, row.epoch)?, row.arrival);

    event.hour = from_ms(row.hour_at)?;
    event.value = from_millionths(row.millionths);
    event.text = row.counted_text;
    event.period_key = row.period_key;

    Ok(event)
}

fn waiting(row: new_use::Model) -> NewUse {
    NewUse::new(MerchantId(row.merchant_id), CustomerId(row.customer_id), row.revision)
}
