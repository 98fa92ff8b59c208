//! Price migrations, claimed under a lease.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::history::Listing;
use prorata_domain::id::{MerchantId, PriceMigrationId};
use prorata_domain::price_migration::{PriceMigration, PriceMigrationStore};
use sea_orm::sea_query::Expr;
use sea_orm::{ActiveModelTrait, ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder};

use crate::Database;
use crate::entities::price_migrations::{Column, Entity, Model};
use crate::history::page;
use crate::sql::{doc, ms, sql};

fn row(migration: &PriceMigration) -> Result<Model, StoreError> {
    Ok(Model {
        merchant_id: migration.merchant.0,
        id: migration.id.0,
        revision: migration.revision,
        has_work: migration.has_work(),
        leased_until: 0,
        doc: doc(migration)?,
    })
}

#[async_trait]
impl PriceMigrationStore for Database {
    async fn insert(&self, migration: &PriceMigration) -> Result<(), StoreError> {
        self.wait(Entity::insert(row(migration)?.into_active_model()).exec_without_returning(&self.writer)).await?;

        Ok(())
    }

    async fn find(&self, merchant: MerchantId, id: PriceMigrationId) -> Result<Option<PriceMigration>, StoreError> {
        Ok(self.documents(Entity::find_by_id((merchant.0, id.0)), Column::Doc).await?.pop())
    }

    async fn list(&self, listing: &Listing) -> Result<Vec<PriceMigration>, StoreError> {
        // A migration is no one customer's, so a listing that names one finds none.
        self.documents(page::<Entity>(listing, [Column::MerchantId, Column::Id, Column::Id]), Column::Doc).await
    }

    async fn replace(&self, migration: &PriceMigration) -> Result<bool, StoreError> {
        let mut revised = row(migration)?.into_active_model().reset_all();
        revised.not_set(Column::MerchantId);
        revised.not_set(Column::Id);

        let update = Entity::update_many()
            .set(revised)
            .filter(Column::MerchantId.eq(migration.merchant.0))
            .filter(Column::Id.eq(migration.id.0))
            .filter(Column::Revision.eq(migration.revision - 1));

        Ok(self.wait(update.exec(&self.writer)).await?.rows_affected == 1)
    }

    /// There is nearly never one, so it is looked for with a read, and only then taken.
    async fn claim(&self, now: Timestamp, lease_until: Timestamp) -> Result<Option<PriceMigration>, StoreError> {
        let free = Entity::find().filter(Expr::col(Column::HasWork)).filter(Column::LeasedUntil.lte(ms(now)));
        let Some(free) = self.wait(free.order_by_asc(Column::LeasedUntil).one(&self.reader)).await? else {
            return Ok(None);
        };

        let take = "UPDATE price_migrations SET leased_until = ?
            WHERE merchant_id = ? AND id = ? AND has_work AND leased_until <= ? RETURNING doc";

        Ok(sql!(take, ms(lease_until), free.merchant_id, free.id, ms(now)).docs(&self.writer).await?.pop())
    }

    async fn unfinished(&self, merchant: MerchantId) -> Result<Vec<PriceMigration>, StoreError> {
        let unfinished = Entity::find().filter(Column::MerchantId.eq(merchant.0)).filter(Expr::col(Column::HasWork));

        self.documents(unfinished.order_by_asc(Column::Id), Column::Doc).await
    }
}
