//! Who is calling, and what they may do.

mod service;

use async_trait::async_trait;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};
use utoipa::ToSchema;

pub use service::{Access, Issued};

use crate::{
    Error, Result, StoreError,
    customer::CustomerRef,
    id::{CustomerId, KeyId, MerchantId},
};

/// Something that a customer's token may do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr, VariantArray)]
#[non_exhaustive]
pub enum Permission {
    #[serde(rename = "customer:read")]
    #[strum(serialize = "customer:read")]
    Read,
    #[serde(rename = "customer:plan:switch")]
    #[strum(serialize = "customer:plan:switch")]
    SwitchPlan,
    #[serde(rename = "customer:seats")]
    #[strum(serialize = "customer:seats")]
    Seats,
    #[serde(rename = "customer:payment-methods")]
    #[strum(serialize = "customer:payment-methods")]
    PaymentMethods,
    #[serde(rename = "customer:cancel")]
    #[strum(serialize = "customer:cancel")]
    Cancel,
}

/// What one customer's token allows.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grant {
    pub customer: CustomerRef,
    pub permissions: Vec<Permission>,
    pub entrance: Option<Entrance>,
}

/// How a browser came to the portal from the merchant's own pages.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entrance {
    pub return_url: crate::input::WebUrl,
    /// The one plan family to offer.
    pub family: Option<String>,
}

impl Entrance {
    /// How long its token lasts.
    pub const LIFE: jiff::SignedDuration = jiff::SignedDuration::from_mins(10);
}

/// An authenticated merchant, or one of its customers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Caller {
    merchant: MerchantId,
    grant: Option<Grant>,
    request: Option<String>,
}

impl Caller {
    /// The merchant itself, with every right over its own data.
    pub fn of(merchant: MerchantId) -> Self {
        Self { merchant, grant: None, request: None }
    }

    /// This caller, making one request that may arrive again.
    pub fn repeating(self, ticket: &crate::idempotency::Ticket) -> Self {
        Self { request: Some(ticket.key.chars().take(24).chain(ticket.fingerprint.chars().take(8)).collect()), ..self }
    }

    pub(crate) fn request(&self) -> Option<&str> {
        self.request.as_deref()
    }

    pub fn merchant(&self) -> MerchantId {
        self.merchant
    }

    /// The one customer that this caller is confined to, if it is.
    pub fn customer(&self) -> Option<&CustomerRef> {
        self.grant.as_ref().map(|grant| &grant.customer)
    }

    pub fn entrance(&self) -> Option<&Entrance> {
        self.grant.as_ref()?.entrance.as_ref()
    }

    pub fn may(&self, permission: Permission) -> bool {
        self.grant.as_ref().is_none_or(|grant| grant.permissions.contains(&permission))
    }

    pub fn require(&self, permission: Permission) -> Result<()> {
        self.require_any(&[permission])
    }

    pub(crate) fn require_any(&self, permissions: &[Permission]) -> Result<()> {
        if permissions.iter().any(|permission| self.may(*permission)) {
            return Ok(());
        }
        let names: Vec<&str> = permissions.iter().map(Into::into).collect();
        Err(Error::Forbidden(format!("this token lacks the permission {}; issue one that has it", names.join(" or "))))
    }

    pub fn require_merchant(&self) -> Result<()> {
        self.reserve_for_merchant(true, "do this")
    }

    pub(crate) fn reserve_for_merchant(&self, asked: bool, action: &str) -> Result<()> {
        match self.grant {
            Some(_) if asked => {
                Err(Error::Forbidden(format!("a customer's token cannot {action}; use the secret key")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn reaches(&self, customer: CustomerId) -> bool {
        self.customer().is_none_or(|own| own.id == customer)
    }
}

/// What a key or token is for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The operator's, which manages merchants.
    Service {
        sandboxes_only: bool,
    },
    Secret,
    Public,
    Customer(Grant),
    /// Traded, once, for a new customer token and a new one of these.
    Refresh(Grant),
    /// A browser signed in to the console, for as long as the secret key with this hash stands.
    Session {
        parent: String,
    },
}

/// A key or token as stored: its hash, never its text.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Key {
    pub id: KeyId,
    pub merchant: Option<MerchantId>,
    pub role: Role,
    pub hash: String,
    /// The prefix and last four characters, to tell keys apart in a list.
    pub hint: String,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
}

impl Key {
    /// The caller that a secret key or a customer's token stands for.
    pub fn caller(&self) -> Option<Caller> {
        match &self.role {
            Role::Secret => self.merchant.map(Caller::of),
            Role::Customer(grant) => {
                self.merchant.map(|merchant| Caller { merchant, grant: Some(grant.clone()), request: None })
            }
            Role::Service { .. } | Role::Public | Role::Refresh(_) | Role::Session { .. } => None,
        }
    }

    /// The customer that a token belongs to.
    pub fn customer(&self) -> Option<CustomerId> {
        match &self.role {
            Role::Customer(grant) | Role::Refresh(grant) => Some(grant.customer.id),
            Role::Service { .. } | Role::Secret | Role::Public | Role::Session { .. } => None,
        }
    }
}

/// Keeps keys and tokens.
#[cfg_attr(feature = "mocks", mockall::automock)]
#[async_trait]
pub trait KeyStore: Send + Sync {
    async fn insert(&self, key: &Key) -> Result<(), StoreError>;

    /// A key that has not been revoked, on any node.
    async fn find(&self, hash: &str) -> Result<Option<Key>, StoreError>;

    /// One customer's tokens; or else a merchant's own keys; or else the operator's.
    async fn list(&self, merchant: Option<MerchantId>, customer: Option<CustomerId>) -> Result<Vec<Key>, StoreError>;

    /// Of several calls for one key, exactly one returns true.
    async fn revoke(&self, merchant: Option<MerchantId>, id: KeyId) -> Result<bool, StoreError>;
}
