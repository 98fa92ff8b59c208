//! Keys and tokens, by their hash. The nil id stands for no merchant, or no customer.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use async_trait::async_trait;
use parking_lot::RwLock;
use prorata_domain::{
    StoreError,
    access::{Key, KeyStore},
    id::{CustomerId, KeyId, MerchantId},
};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder};
use uuid::Uuid;

use crate::{
    Database,
    entities::access_keys::{Column, Entity, Model},
    sql::{doc, ms},
};

/// How long another node may go on accepting a revoked key.
const TRUSTED_FOR: Duration = Duration::from_secs(1);
const MOST_CACHED: usize = 10_000;

/// Keys by hash, each with the time at which it was asked for.
#[derive(Default)]
pub(crate) struct Cache(RwLock<Cached>);

#[derive(Default)]
struct Cached {
    keys: HashMap<String, (Instant, Key)>,
    /// A read that began before this node's last revocation may hold the revoked key.
    revoked_at: Option<Instant>,
}

pub(crate) fn or_nil(merchant: Option<MerchantId>) -> Uuid {
    merchant.map_or(Uuid::nil(), |id| id.0)
}

impl Cache {
    fn get(&self, hash: &str) -> Option<Key> {
        self.0.read().keys.get(hash).filter(|(at, _)| at.elapsed() < TRUSTED_FOR).map(|(_, key)| key.clone())
    }

    fn put(&self, key: &Key, asked: Instant) {
        let mut cached = self.0.write();
        if cached.keys.len() >= MOST_CACHED {
            cached.keys.clear();
        }

        if cached.revoked_at.is_none_or(|at| at < asked) {
            cached.keys.insert(key.hash.clone(), (asked, key.clone()));
        }
    }

    fn forget_all(&self) {
        *self.0.write() = Cached { keys: HashMap::new(), revoked_at: Some(Instant::now()) };
    }
}

#[async_trait]
impl KeyStore for Database {
    async fn insert(&self, key: &Key) -> Result<(), StoreError> {
        let row = Model {
            hash: key.hash.clone(),
            id: key.id.0,
            merchant_id: or_nil(key.merchant),
            customer_id: key.customer().map_or(Uuid::nil(), |id| id.0),
            expires_at: key.expires_at.map(ms),
            doc: doc(key)?,
        };

        self.wait(Entity::insert(row.into_active_model()).exec_without_returning(&self.writer)).await?;
        Ok(())
    }

    async fn find(&self, hash: &str) -> Result<Option<Key>, StoreError> {
        let asked = Instant::now();
        if let Some(cached) = self.keys.get(hash) {
            return Ok(Some(cached));
        }

        let found = self.documents(Entity::find_by_id(hash), Column::Doc).await?.pop();
        if let Some(key) = &found {
            self.keys.put(key, asked);
        }

        Ok(found)
    }

    async fn list(&self, merchant: Option<MerchantId>, customer: Option<CustomerId>) -> Result<Vec<Key>, StoreError> {
        let keys = Entity::find()
            .filter(Column::MerchantId.eq(or_nil(merchant)))
            .filter(Column::CustomerId.eq(customer.map_or(Uuid::nil(), |id| id.0)))
            .order_by_asc(Column::Id);

        self.documents(keys, Column::Doc).await
    }

    async fn revoke(&self, merchant: Option<MerchantId>, id: KeyId) -> Result<bool, StoreError> {
        let key = Entity::delete_many().filter(Column::MerchantId.eq(or_nil(merchant))).filter(Column::Id.eq(id.0));
        let deleted = self.wait(key.exec(&self.writer)).await;

        // The row may be gone even if the answer was lost, so the cache is cleared either way.
        self.keys.forget_all();
        Ok(deleted?.rows_affected == 1)
    }
}
