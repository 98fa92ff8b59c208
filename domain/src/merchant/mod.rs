//! Merchants: the businesses that sell through Prorata, and their sandboxes.

mod service;

use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use crate::value::Secret;
pub use service::{Merchants, NewMerchant, Onboarded};

use crate::{
    StoreError,
    catalog::Catalog,
    event::Endpoint,
    id::MerchantId,
    input::WebUrl,
    invoice::Party,
    payment::{Connection, Credentials, Mode, ProviderName},
};

/// A business with its catalog, settings and secrets.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Merchant {
    pub id: MerchantId,
    /// Rises with every change, so that a stale copy can be told from a fresh one.
    pub revision: i64,
    pub name: String,
    pub mode: Mode,
    pub preferences: Preferences,
    pub catalog: Catalog,
    pub created_at: Timestamp,
    /// Left out of the serialized form; a store keeps them encrypted.
    #[serde(skip)]
    pub secrets: Secrets,
}

impl Merchant {
    pub fn is_sandbox(&self) -> bool {
        self.mode == Mode::Test
    }

    /// The merchant's account at a provider, if it is connected.
    pub(crate) fn connection(&self, provider: &ProviderName) -> Option<Connection> {
        let (_, credentials) = self.secrets.providers.iter().find(|(name, _)| name == provider)?;
        Some(Connection { merchant: self.id, mode: self.mode, credentials: credentials.clone() })
    }

    /// The connected providers: the default one, then the rest in the order of connection.
    pub fn providers(&self) -> Vec<&ProviderName> {
        let mut names: Vec<_> = self.secrets.providers.iter().map(|(name, _)| name).collect();
        names.sort_by_key(|name| Some(*name) != self.preferences.default_provider.as_ref());
        names
    }

    /// The name that payers know it by.
    pub fn trading_name(&self) -> &str {
        self.preferences.seller.name.as_ref().unwrap_or(&self.name)
    }

    /// Who an invoice is from.
    pub fn seller(&self) -> Party {
        Party { name: Some(self.trading_name().to_owned()), ..self.preferences.seller.clone() }
    }
}

/// What a merchant may set for itself.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Preferences {
    pub success_url: Option<WebUrl>,
    pub cancel_url: Option<WebUrl>,
    pub default_provider: Option<ProviderName>,
    pub public_key_access: PublicAccess,
    pub seller: Party,
}

/// What a public key may do. Each level includes those before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PublicAccess {
    #[default]
    Plans,
    Read,
    Tokens,
}

/// Everything of a merchant's that must be encrypted at rest.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Secrets {
    /// Signs quotes and pay links. It survives a rotation of the operator's key, and so do they.
    pub(crate) signing_key: Secret,
    pub(crate) providers: Vec<(ProviderName, Credentials)>,
    pub(crate) endpoints: Vec<Endpoint>,
}

/// A merchant as stored, with its clock if it is a sandbox.
#[derive(Debug, Clone)]
pub struct StoredMerchant {
    pub merchant: Arc<Merchant>,
    pub clock: Option<Timestamp>,
}

/// Keeps merchants. Every read sees every write that finished before it, on any node.
#[cfg_attr(feature = "mocks", mockall::automock)]
#[async_trait]
pub trait MerchantStore: Send + Sync {
    /// Stores a new merchant.
    async fn insert(&self, merchant: &StoredMerchant) -> Result<(), StoreError>;

    async fn find(&self, id: MerchantId) -> Result<Option<StoredMerchant>, StoreError>;

    /// Oldest first.
    async fn ids(&self, mode: Option<Mode>, limit: u32) -> Result<Vec<MerchantId>, StoreError>;

    /// Replaces the revision just before `merchant`'s. False means that another write came first.
    async fn replace(&self, merchant: &Merchant) -> Result<bool, StoreError>;

    /// Moves a sandbox's clock. An earlier time changes nothing.
    async fn advance_clock(&self, id: MerchantId, to: Timestamp) -> Result<(), StoreError>;
}
