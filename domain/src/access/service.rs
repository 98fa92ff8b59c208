//! Use cases that issue, recognise and revoke keys and tokens.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use sha2::{Digest, Sha256};
use strum::VariantArray;

use super::{Caller, Entrance, Grant, Key, KeyStore, Permission, Role};
use crate::{
    Error, Invalid, Missing, Result,
    account::{Accounts, Locator},
    calendar::{after, days},
    id::{KeyId, MerchantId},
    merchant::{Merchant, Secret},
};

const TOKEN_LIFE: SignedDuration = SignedDuration::from_hours(1);
const LONGEST_TOKEN_LIFE: SignedDuration = days(90);
const SESSION_LIFE: SignedDuration = SignedDuration::from_hours(12);
const REFRESH_LIFE: SignedDuration = days(30);

pub use crate::model::Issued;

/// Issues, recognises and revokes keys and tokens.
#[derive(Clone)]
pub struct Access {
    pub(crate) keys: Arc<dyn KeyStore>,
    pub(crate) accounts: Accounts,
}

impl Access {
    /// The live key or token that has this text.
    pub async fn identify(&self, secret: &str) -> Result<Key> {
        let found = self.keys.find(&hash(secret.trim())).await?;
        found.filter(|key| key.expires_at.is_none_or(|end| self.now() < end)).ok_or(Error::Unauthorized)
    }

    /// A key without expiry: a merchant's secret or public one, or the operator's.
    pub async fn create_key(&self, merchant: Option<&Merchant>, role: Role) -> Result<Issued> {
        let mode = if merchant.is_some_and(Merchant::is_sandbox) { "test" } else { "live" };
        let prefix = match (&role, merchant) {
            (Role::Secret, Some(_)) => format!("sk_{mode}_"),
            (Role::Public, Some(_)) => format!("pk_{mode}_"),
            (Role::Service { .. }, None) => "svc_".to_owned(),
            _ => {
                return Err(Invalid::new("kind", "must be secret or public for a merchant, or service for none").into());
            }
        };
        self.issue(&prefix, merchant.map(|merchant| merchant.id), role, None).await
    }

    /// A token for one customer: by default with every permission, for an hour.
    pub async fn create_token(
        &self,
        caller: &Caller,
        customer: &Locator,
        permissions: Option<Vec<Permission>>,
        seconds: Option<i64>,
    ) -> Result<Issued> {
        let life = seconds.map_or(TOKEN_LIFE, SignedDuration::from_secs);
        if !life.is_positive() || life > LONGEST_TOKEN_LIFE {
            return Err(Invalid::new("expires_in", "is out of range; send 1 to 7776000 seconds").into());
        }
        let grant = self.grant(caller, customer, permissions).await?;
        self.issue("ct_", Some(caller.merchant()), Role::Customer(grant), Some(life)).await
    }

    /// A token for a browser that is about to open the portal.
    pub async fn create_entrance(&self, caller: &Caller, customer: &Locator, entrance: Entrance) -> Result<Issued> {
        let grant = Grant { entrance: Some(entrance), ..self.grant(caller, customer, None).await? };
        self.issue("ct_", Some(caller.merchant()), Role::Customer(grant), Some(Entrance::LIFE)).await
    }

    /// A short-lived token for one customer, and the token that refreshes it.
    pub async fn create_pair(
        &self,
        caller: &Caller,
        customer: &Locator,
        permissions: Option<Vec<Permission>>,
    ) -> Result<(Issued, Issued)> {
        self.issue_pair(Some(caller.merchant()), self.grant(caller, customer, permissions).await?).await
    }

    /// Trades a refresh token, once, for a new pair.
    pub async fn refresh(&self, refresh_token: &str) -> Result<(Issued, Issued)> {
        let key = self.identify(refresh_token).await?;
        match key.role {
            Role::Refresh(grant) if self.keys.revoke(key.merchant, key.id).await? => {
                self.issue_pair(key.merchant, grant).await
            }
            _ => Err(Error::Unauthorized),
        }
    }

    /// Trades a secret key for a token that opens the console, and nothing else.
    pub async fn open_session(&self, secret_key: &str) -> Result<Issued> {
        match self.identify(secret_key).await? {
            Key { role: Role::Secret, merchant, hash, .. } => {
                self.issue("cs_", merchant, Role::Session { parent: hash }, Some(SESSION_LIFE)).await
            }
            _ => Err(Error::Unauthorized),
        }
    }

    /// The merchant that a console's token stands for, with the token's own id.
    pub async fn session(&self, token: &str) -> Result<(Caller, KeyId)> {
        let Key { role: Role::Session { parent }, id, .. } = self.identify(token).await? else {
            return Err(Error::Unauthorized);
        };
        Ok((self.keys.find(&parent).await?.and_then(|key| key.caller()).ok_or(Error::Unauthorized)?, id))
    }

    /// A merchant's own keys, or the operator's.
    pub async fn keys(&self, merchant: Option<MerchantId>) -> Result<Vec<Key>> {
        let mut keys = self.keys.list(merchant, None).await?;
        keys.retain(|key| !matches!(key.role, Role::Session { .. }));
        Ok(keys)
    }

    pub async fn revoke(&self, merchant: Option<MerchantId>, id: KeyId) -> Result<()> {
        if self.keys.revoke(merchant, id).await? { Ok(()) } else { Err(Missing::Key.into()) }
    }

    /// Revokes one of a customer's tokens, or all of them.
    pub async fn revoke_tokens(&self, caller: &Caller, customer: &Locator, only: Option<KeyId>) -> Result<()> {
        caller.require_merchant()?;
        let customer = self.accounts.read(caller, customer).await?.customer.id;
        let mut tokens = self.keys.list(Some(caller.merchant()), Some(customer)).await?;
        tokens.retain(|token| only.is_none_or(|id| token.id == id));
        if tokens.is_empty() && only.is_some() {
            return Err(Missing::Key.into());
        }
        for token in tokens {
            self.keys.revoke(token.merchant, token.id).await?;
        }
        Ok(())
    }

    async fn grant(&self, caller: &Caller, customer: &Locator, permissions: Option<Vec<Permission>>) -> Result<Grant> {
        caller.require_merchant()?;
        let named = |permission: &Permission| permissions.as_ref().is_none_or(|named| named.contains(permission));
        let customer = self.accounts.read(caller, customer).await?.customer.owner();
        Ok(Grant {
            customer,
            permissions: Permission::VARIANTS.iter().copied().filter(named).collect(),
            entrance: None,
        })
    }

    async fn issue_pair(&self, merchant: Option<MerchantId>, grant: Grant) -> Result<(Issued, Issued)> {
        let access = self.issue("ct_", merchant, Role::Customer(grant.clone()), Some(TOKEN_LIFE)).await?;
        Ok((access, self.issue("rt_", merchant, Role::Refresh(grant), Some(REFRESH_LIFE)).await?))
    }

    async fn issue(
        &self,
        prefix: &str,
        merchant: Option<MerchantId>,
        role: Role,
        life: Option<SignedDuration>,
    ) -> Result<Issued> {
        let (secret, now) = (Secret::random(prefix), self.now());
        let text = secret.expose();
        let key = Key {
            id: KeyId::mint(now),
            merchant,
            role,
            hash: hash(text),
            hint: format!("{prefix}…{}", &text[text.len() - 4..]),
            created_at: now,
            expires_at: life.map(|life| after(now, life)),
        };
        self.keys.insert(&key).await?;
        Ok(Issued { key, secret })
    }

    fn now(&self) -> Timestamp {
        self.accounts.clock.now()
    }
}

/// Keys are long and random, so a fast hash protects them as well as a slow one.
fn hash(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}
