//! The outbox. A lease is a later `next_at`, so a delivery whose node dies simply falls due again.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    event::{Delivery, DeliveryStore},
    id::{DeliveryId, MerchantId},
};
use sea_orm::{EntityTrait, IntoActiveModel, sea_query::OnConflict};

use crate::{
    Database,
    claims::{Claim, Only},
    entities::deliveries::{Column, Entity},
    rows,
    sql::{ms, sql},
};

#[async_trait]
impl DeliveryStore for Database {
    async fn claim(
        &self,
        merchant: Option<MerchantId>,
        now: Timestamp,
        lease_until: Timestamp,
        limit: u32,
    ) -> Result<Vec<(Delivery, String)>, StoreError> {
        // Not `NOT EXISTS`, which Postgres turns into a join of all pending rows while it believes them few.
        let is_first = "status = 'pending' AND next_at <= ? AND sequence = (SELECT MIN(sequence) FROM deliveries e
            WHERE e.status = 'pending' AND e.merchant_id = d.merchant_id AND e.customer_id = d.customer_id AND e.queue = d.queue";
        let with_event = "doc, (SELECT events.doc FROM events
            WHERE events.merchant_id = deliveries.merchant_id AND events.id = deliveries.event_id";

        let claim = Claim {
            table: "deliveries",
            key: "merchant_id, id",
            is_due: &|only| sql!(is_first, ms(now)).then(only.and("e")).then(sql!(")")),
            order: "next_at",
            lease: ("next_at", ms(lease_until)),
            returning: &|only| sql!(with_event).then(only.and("events")).then(sql!(")")),
        };
        let rows = self.claim_rows(&claim, Only(merchant), limit).await?;

        rows.iter().map(|row| Ok((row.doc(0)?, row.get(1)?))).collect()
    }

    async fn find(&self, merchant: MerchantId, id: DeliveryId) -> Result<Option<Delivery>, StoreError> {
        Ok(self.documents(Entity::find_by_id((merchant.0, id.0)), Column::Doc).await?.pop())
    }

    /// A delivery that is replayed just as it is pruned is stored anew.
    async fn save(&self, delivery: &Delivery) -> Result<(), StoreError> {
        let mut replacing = OnConflict::columns([Column::MerchantId, Column::Id]);
        replacing.update_columns([Column::Status, Column::NextAt, Column::Doc]);

        let save = Entity::insert(rows::delivery(delivery)?.into_active_model()).on_conflict(replacing);
        self.wait(save.exec_without_returning(&self.writer)).await?;

        Ok(())
    }
}
