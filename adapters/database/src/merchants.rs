//! Merchants, cached by revision. Every read carries the revision, so the cache is never stale.

use std::{collections::HashMap, sync::Arc};

use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::RwLock;
use prorata_domain::{
    StoreError,
    id::MerchantId,
    merchant::{Merchant, MerchantStore, StoredMerchant},
    payment::Mode,
};
use sea_orm::{
    ActiveValue::Set, ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect,
};
use uuid::Uuid;

use crate::{
    Database,
    entities::merchants::{ActiveModel, Column, Entity, Model},
    sql::{broken, doc, from_doc, from_ms, ms},
};

const MOST_CACHED: usize = 1024;

#[derive(Default)]
pub(crate) struct Cache(RwLock<HashMap<MerchantId, Arc<Merchant>>>);

impl Cache {
    fn get(&self, id: MerchantId, revision: i64) -> Option<Arc<Merchant>> {
        self.0.read().get(&id).filter(|cached| cached.revision == revision).cloned()
    }

    fn put(&self, merchant: Arc<Merchant>) {
        let mut cached = self.0.write();
        if cached.len() >= MOST_CACHED {
            cached.clear();
        }

        cached.insert(merchant.id, merchant);
    }
}

impl Database {
    /// A merchant at this revision or a later one.
    pub(crate) async fn merchant_at(
        &self,
        on: &impl ConnectionTrait,
        id: MerchantId,
        revision: i64,
        clock: Option<Timestamp>,
    ) -> Result<StoredMerchant, StoreError> {
        if let Some(merchant) = self.merchants.get(id, revision) {
            return Ok(StoredMerchant { merchant, clock });
        }

        let row = self.wait(Entity::find_by_id(id.0).one(on)).await?.ok_or_else(|| broken("a merchant is missing"))?;
        let merchant = Arc::new(self.unsealed(&row)?);
        self.merchants.put(merchant.clone());

        Ok(StoredMerchant { merchant, clock })
    }

    fn unsealed(&self, row: &Model) -> Result<Merchant, StoreError> {
        let secrets = self.key.unseal(row.id.as_bytes(), &row.secrets)?;

        let mut merchant: Merchant = from_doc(&row.doc)?;
        merchant.revision = row.revision;
        merchant.secrets =
            serde_json::from_slice(&secrets).map_err(|_| broken("a merchant's secrets are unreadable"))?;

        Ok(merchant)
    }

    fn sealed_secrets(&self, merchant: &Merchant) -> Result<String, StoreError> {
        self.key.seal(merchant.id.0.as_bytes(), doc(&merchant.secrets)?.as_bytes())
    }
}

#[async_trait]
impl MerchantStore for Database {
    async fn insert(&self, StoredMerchant { merchant, clock }: &StoredMerchant) -> Result<(), StoreError> {
        let row = Model {
            id: merchant.id.0,
            revision: merchant.revision,
            clock: clock.map(ms),
            doc: doc(merchant)?,
            secrets: self.sealed_secrets(merchant)?,
        };

        self.wait(Entity::insert(row.into_active_model()).exec_without_returning(&self.writer)).await?;
        Ok(())
    }

    async fn find(&self, id: MerchantId) -> Result<Option<StoredMerchant>, StoreError> {
        let head = Entity::find_by_id(id.0).select_only().columns([Column::Revision, Column::Clock]);
        let Some((revision, clock)) = self.wait(head.into_tuple::<(i64, Option<i64>)>().one(&self.reader)).await?
        else {
            return Ok(None);
        };

        self.merchant_at(&self.reader, id, revision, clock.map(from_ms).transpose()?).await.map(Some)
    }

    async fn ids(&self, mode: Option<Mode>, limit: u32) -> Result<Vec<MerchantId>, StoreError> {
        let merchants = match mode {
            Some(Mode::Live) => Entity::find().filter(Column::Clock.is_null()),
            Some(Mode::Test) => Entity::find().filter(Column::Clock.is_not_null()),
            None => Entity::find(),
        };

        let oldest = merchants.select_only().column(Column::Id).order_by_asc(Column::Id).limit(u64::from(limit));
        let ids: Vec<Uuid> = self.wait(oldest.into_tuple().all(&self.reader)).await?;

        Ok(ids.into_iter().map(MerchantId).collect())
    }

    async fn replace(&self, merchant: &Merchant) -> Result<bool, StoreError> {
        let revised = ActiveModel {
            revision: Set(merchant.revision),
            doc: Set(doc(merchant)?),
            secrets: Set(self.sealed_secrets(merchant)?),
            ..ActiveModel::default()
        };
        let update = Entity::update_many()
            .set(revised)
            .filter(Column::Id.eq(merchant.id.0))
            .filter(Column::Revision.eq(merchant.revision - 1));

        Ok(self.wait(update.exec(&self.writer)).await?.rows_affected == 1)
    }

    async fn next_invoice_number(&self, id: MerchantId) -> Result<Option<i64>, StoreError> {
        self.next_invoice(id).await.map(Some)
    }

    async fn raise_invoice_number(&self, id: MerchantId, next: i64) -> Result<i64, StoreError> {
        self.skip_invoices_to(id, next).await
    }

    async fn advance_clock(&self, id: MerchantId, to: Timestamp) -> Result<(), StoreError> {
        let moved = ActiveModel { clock: Set(Some(ms(to))), ..ActiveModel::default() };
        let update = Entity::update_many().set(moved).filter(Column::Id.eq(id.0)).filter(Column::Clock.lt(ms(to)));

        self.wait(update.exec(&self.writer)).await?;
        Ok(())
    }
}
