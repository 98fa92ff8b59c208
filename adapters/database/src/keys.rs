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
use uuid::Uuid;

use crate::{
    Database,
    sql::{doc, ms, sql},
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

#[async_trait]
impl KeyStore for Database {
    async fn insert(&self, key: &Key) -> Result<(), StoreError> {
        let customer = key.customer().map_or(Uuid::nil(), |id| id.0);
        let insert = sql!(
            "INSERT INTO access_keys VALUES (?, ?, ?, ?, ?, ?)",
            &key.hash,
            key.id.0,
            or_nil(key.merchant),
            customer,
            key.expires_at.map(ms),
            doc(key)?
        );
        insert.run(&self.writer).await.map(drop)
    }

    async fn find(&self, hash: &str) -> Result<Option<Key>, StoreError> {
        let asked = Instant::now();
        if let Some((_, key)) = self.keys.0.read().keys.get(hash).filter(|(at, _)| at.elapsed() < TRUSTED_FOR) {
            return Ok(Some(key.clone()));
        }
        let found: Option<Key> =
            sql!("SELECT doc FROM access_keys WHERE hash = ?", hash).docs(&self.reader).await?.pop();
        let mut cache = self.keys.0.write();
        if cache.keys.len() >= MOST_CACHED {
            cache.keys.clear();
        }
        if let Some(key) = found.clone().filter(|_| cache.revoked_at.is_none_or(|at| at < asked)) {
            cache.keys.insert(hash.to_owned(), (asked, key));
        }
        Ok(found)
    }

    async fn list(&self, merchant: Option<MerchantId>, customer: Option<CustomerId>) -> Result<Vec<Key>, StoreError> {
        let customer = customer.map_or(Uuid::nil(), |id| id.0);
        sql!(
            "SELECT doc FROM access_keys WHERE merchant_id = ? AND customer_id = ? ORDER BY id",
            or_nil(merchant),
            customer
        )
        .docs(&self.reader)
        .await
    }

    async fn revoke(&self, merchant: Option<MerchantId>, id: KeyId) -> Result<bool, StoreError> {
        let deleted = sql!("DELETE FROM access_keys WHERE merchant_id = ? AND id = ?", or_nil(merchant), id.0)
            .run(&self.writer)
            .await;
        *self.keys.0.write() = Cached { keys: HashMap::new(), revoked_at: Some(Instant::now()) };
        Ok(deleted? == 1)
    }
}
