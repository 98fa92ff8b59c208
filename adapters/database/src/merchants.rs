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
use sea_orm::ConnectionTrait;

use crate::{
    Database,
    sql::{broken, doc, ms, sql},
};

const MOST_CACHED: usize = 1024;

#[derive(Default)]
pub(crate) struct Cache(RwLock<HashMap<MerchantId, Arc<Merchant>>>);

impl Database {
    pub(crate) async fn merchant_at(
        &self,
        on: &impl ConnectionTrait,
        id: MerchantId,
        revision: i64,
        clock: Option<Timestamp>,
    ) -> Result<StoredMerchant, StoreError> {
        if let Some(merchant) = self.merchants.0.read().get(&id).filter(|cached| cached.revision == revision) {
            return Ok(StoredMerchant { merchant: merchant.clone(), clock });
        }
        let row = sql!("SELECT doc, secrets, revision FROM merchants WHERE id = ?", id.0)
            .row(on)
            .await?
            .ok_or_else(|| broken("a merchant is missing"))?;
        let mut merchant: Merchant = row.doc(0)?;
        merchant.revision = row.get(2)?;
        merchant.secrets = serde_json::from_slice(&self.key.unseal(id.0.as_bytes(), &row.get::<String>(1)?)?)
            .map_err(|_| broken("a merchant's secrets are unreadable"))?;
        let (merchant, mut cache) = (Arc::new(merchant), self.merchants.0.write());
        if cache.len() >= MOST_CACHED {
            cache.clear();
        }
        cache.insert(id, merchant.clone());
        Ok(StoredMerchant { merchant, clock })
    }

    fn sealed_secrets(&self, merchant: &Merchant) -> Result<String, StoreError> {
        self.key.seal(merchant.id.0.as_bytes(), doc(&merchant.secrets)?.as_bytes())
    }
}

#[async_trait]
impl MerchantStore for Database {
    async fn insert(&self, StoredMerchant { merchant, clock }: &StoredMerchant) -> Result<(), StoreError> {
        let insert = sql!(
            "INSERT INTO merchants VALUES (?, ?, ?, ?, ?)",
            merchant.id.0,
            merchant.revision,
            clock.map(ms),
            doc(merchant)?,
            self.sealed_secrets(merchant)?
        );
        insert.run(&self.writer).await.map(drop)
    }

    async fn find(&self, id: MerchantId) -> Result<Option<StoredMerchant>, StoreError> {
        let Some(row) = sql!("SELECT revision, clock FROM merchants WHERE id = ?", id.0).row(&self.reader).await?
        else {
            return Ok(None);
        };
        self.merchant_at(&self.reader, id, row.get(0)?, row.time(1)?).await.map(Some)
    }

    async fn ids(&self, mode: Option<Mode>, limit: u32) -> Result<Vec<MerchantId>, StoreError> {
        let kind = mode.map_or("TRUE", |mode| if mode == Mode::Live { "clock IS NULL" } else { "clock IS NOT NULL" });
        let rows = sql!(format!("SELECT id FROM merchants WHERE {kind} ORDER BY id LIMIT ?"), i64::from(limit))
            .rows(&self.reader)
            .await?;
        rows.iter().map(|row| row.get(0).map(MerchantId)).collect()
    }

    async fn replace(&self, merchant: &Merchant) -> Result<bool, StoreError> {
        let (revision, secrets) = (merchant.revision, self.sealed_secrets(merchant)?);
        let update = sql!(
            "UPDATE merchants SET revision = ?, doc = ?, secrets = ? WHERE id = ? AND revision = ?",
            revision,
            doc(merchant)?,
            secrets,
            merchant.id.0,
            revision - 1
        );
        Ok(update.run(&self.writer).await? == 1)
    }

    async fn advance_clock(&self, id: MerchantId, to: Timestamp) -> Result<(), StoreError> {
        sql!("UPDATE merchants SET clock = ? WHERE id = ? AND clock < ?", ms(to), id.0, ms(to))
            .run(&self.writer)
            .await
            .map(drop)
    }
}
