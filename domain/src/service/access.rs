//! Use cases that issue, recognise and revoke keys and tokens.

use std::sync::Arc;

use jiff::SignedDuration;
use strum::VariantArray;

use super::accounts::Accounts;
use super::log::Log;
use crate::model::{Action, Caller, Entrance, Grant, Issued, Key, Merchant, Permission, Role, Scope};
use crate::port::{KeyStore, Locator, MerchantStore};
use crate::value::{Error, Invalid, KeyId, MerchantId, Missing, Result, days};

const TOKEN_LIFE: SignedDuration = SignedDuration::from_hours(1);

const LONGEST_TOKEN_LIFE: SignedDuration = days(90);

pub(super) const SESSION_LIFE: SignedDuration = SignedDuration::from_hours(12);

const REFRESH_LIFE: SignedDuration = days(30);

/// Issues, recognises and revokes keys and tokens.
#[derive(Clone)]
pub struct Access {
    pub(super) keys: Arc<dyn KeyStore>,
    pub(super) accounts: Accounts,
    pub(super) merchants: Arc<dyn MerchantStore>,
    pub(super) log: Log,
}

impl Access {
    /// The live key or token that has this text.
    pub async fn identify(&self, secret: &str) -> Result<Key> {
        let found = self.keys.find(&Key::hash_of(secret.trim())).await?;

        found.filter(|key| key.is_valid_at(self.accounts.clock.now())).ok_or(Error::Unauthorized)
    }

    /// A key without expiry: a merchant's secret or public one, or the operator's.
    pub async fn create_key(&self, merchant: Option<&Merchant>, role: Role) -> Result<Issued> {
        let prefix = role.key_prefix(merchant.map(|merchant| merchant.mode))?;

        self.issue(prefix, merchant.map(|merchant| merchant.id), role, None).await
    }

    /// As [`Access::create_key`], for the caller's own merchant and with an entry in its activity log.
    pub async fn create_own_key(&self, caller: &Caller, role: Role) -> Result<Issued> {
        caller.require_merchant_with(Scope::AccessWrite)?;
        let merchant = self.merchant(caller.merchant()).await?;

        let issued = self.create_key(Some(&merchant), role).await?;
        self.log.record(caller, Action::KeyCreated, issued.key.as_actor().label()).await;

        Ok(issued)
    }

    /// As [`Access::revoke`], for the caller's own merchant and with an entry in its activity log.
    pub async fn revoke_own_key(&self, caller: &Caller, id: KeyId) -> Result<()> {
        caller.require_merchant_with(Scope::AccessWrite)?;
        let key = self.keys(Some(caller.merchant())).await?.into_iter().find(|key| key.id == id);

        self.revoke(Some(caller.merchant()), id).await?;

        let actor = key.map(|key| key.as_actor());
        self.log.record(caller, Action::KeyRevoked, actor.as_ref().map_or("a token", |key| key.label())).await;

        Ok(())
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
        let mut grant = self.grant(caller, customer, None).await?;
        grant.entrance = Some(entrance);

        self.issue("ct_", Some(caller.merchant()), Role::Customer(grant), Some(Entrance::LIFE)).await
    }

    /// A short-lived token for one customer, and the token that refreshes it.
    pub async fn create_pair(
        &self,
        caller: &Caller,
        customer: &Locator,
        permissions: Option<Vec<Permission>>,
    ) -> Result<(Issued, Issued)> {
        let grant = self.grant(caller, customer, permissions).await?;

        self.issue_pair(Some(caller.merchant()), grant).await
    }

    /// Trades a refresh token, once, for a new pair.
    pub async fn refresh(&self, refresh_token: &str) -> Result<(Issued, Issued)> {
        let Key { role: Role::Refresh(grant), merchant, id, .. } = self.identify(refresh_token).await? else {
            return Err(Error::Unauthorized);
        };

        let is_first_use = self.keys.revoke(merchant, id).await?;
        if is_first_use { self.issue_pair(merchant, grant).await } else { Err(Error::Unauthorized) }
    }

    /// Trades a secret key for a token that opens the console, and nothing else.
    pub async fn open_session(&self, secret_key: &str) -> Result<Issued> {
        let key = self.identify(secret_key).await?;
        let caller = key.caller().filter(|_| key.role == Role::Secret).ok_or(Error::Unauthorized)?;

        if self.merchant(caller.merchant()).await?.refuses_key_sign_in {
            return Err(Error::Forbidden("signing in by key is turned off; use your email and password".to_owned()));
        }

        let session = self.issue("cs_", key.merchant, Role::Session { parent: key.hash }, Some(SESSION_LIFE)).await?;
        self.log.record(&caller, Action::SignedIn, "").await;

        Ok(session)
    }

    /// The merchant that a token from [`Access::open_session`] stands for, with the token's own id.
    pub async fn session(&self, token: &str) -> Result<(Caller, KeyId)> {
        let Key { role: Role::Session { parent }, id, .. } = self.identify(token).await? else {
            return Err(Error::Unauthorized);
        };

        let secret_key = self.keys.find(&parent).await?;
        let caller = secret_key.and_then(|key| key.caller()).ok_or(Error::Unauthorized)?;

        let is_refused = self.merchant(caller.merchant()).await?.refuses_key_sign_in;
        if is_refused { Err(Error::Unauthorized) } else { Ok((caller, id)) }
    }

    /// A merchant's own keys, or the operator's.
    pub async fn keys(&self, merchant: Option<MerchantId>) -> Result<Vec<Key>> {
        let mut keys = self.keys.list(merchant, None).await?;
        keys.retain(|key| !key.role.is_for_signing_in());
        Ok(keys)
    }

    pub async fn revoke(&self, merchant: Option<MerchantId>, id: KeyId) -> Result<()> {
        if self.keys.revoke(merchant, id).await? { Ok(()) } else { Err(Missing::Key.into()) }
    }

    /// Revokes one of a customer's tokens, or all of them.
    pub async fn revoke_tokens(&self, caller: &Caller, customer: &Locator, only: Option<KeyId>) -> Result<()> {
        caller.require_merchant()?;
        let customer = self.accounts.read(caller, customer).await?.customer.owner();

        let mut tokens = self.keys.list(Some(caller.merchant()), Some(customer.id)).await?;
        tokens.retain(|token| only.is_none_or(|id| token.id == id));
        if tokens.is_empty() && only.is_some() {
            return Err(Missing::Key.into());
        }

        for token in tokens {
            self.keys.revoke(token.merchant, token.id).await?;
        }

        self.log.record_for(caller, Action::TokensRevoked, Some(customer), "").await;

        Ok(())
    }

    async fn grant(&self, caller: &Caller, customer: &Locator, asked: Option<Vec<Permission>>) -> Result<Grant> {
        caller.require_merchant()?;
        let customer = self.accounts.read(caller, customer).await?.customer.owner();

        let is_asked = |permission: &Permission| asked.as_ref().is_none_or(|asked| asked.contains(permission));
        let permissions = Permission::VARIANTS.iter().copied().filter(is_asked).collect();

        // A server asks for tokens at every visit, so only a member's is worth an entry.
        let opened_by = caller.member().map(|_| caller.actor().clone());
        if opened_by.is_some() {
            self.log.record_for(caller, Action::PortalOpened, Some(customer.clone()), "").await;
        }

        Ok(Grant { customer, permissions, entrance: None, opened_by })
    }

    async fn merchant(&self, id: MerchantId) -> Result<Arc<Merchant>> {
        Ok(self.merchants.find(id).await?.ok_or(Missing::Merchant)?.merchant)
    }

    async fn issue_pair(&self, merchant: Option<MerchantId>, grant: Grant) -> Result<(Issued, Issued)> {
        let token = self.issue("ct_", merchant, Role::Customer(grant.clone()), Some(TOKEN_LIFE)).await?;
        let refresh = self.issue("rt_", merchant, Role::Refresh(grant), Some(REFRESH_LIFE)).await?;

        Ok((token, refresh))
    }

    pub(super) async fn issue(
        &self,
        prefix: &str,
        merchant: Option<MerchantId>,
        role: Role,
        life: Option<SignedDuration>,
    ) -> Result<Issued> {
        let issued = Key::issue(prefix, merchant, role, life, self.accounts.clock.now());
        self.keys.insert(&issued.key).await?;

        Ok(issued)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{MERCHANT, customer};
    use crate::service::builders::{Mocks, is_outage, outage};
    use crate::value::builders::day;

    fn holding(role: Role, life: SignedDuration) -> Mocks {
        let mut mocks = Mocks::on("2027-04-16");
        mocks
            .keys
            .expect_find()
            .return_const(Ok(Some(Key::issue("", Some(MERCHANT), role, Some(life), day("2027-04-01")).key)));

        mocks
    }

    #[tokio::test]
    async fn a_key_that_has_expired_is_unauthorized_though_it_is_still_stored() {
        let services = holding(Role::Secret, days(15)).into_services();

        assert!(matches!(services.access.identify("sk_test_1").await, Err(Error::Unauthorized)));
    }

    #[tokio::test]
    async fn an_outage_is_not_taken_for_a_wrong_key() {
        let mut mocks = Mocks::on("2027-04-16");
        mocks.keys.expect_find().return_const(Err(outage()));

        assert!(is_outage(mocks.into_services().access.identify("sk_test_1").await));
    }

    #[tokio::test]
    async fn a_refresh_token_that_another_request_has_just_used_gets_nothing() {
        let grant = Grant { customer: customer().owner(), permissions: Vec::new(), entrance: None, opened_by: None };
        let mut mocks = holding(Role::Refresh(grant), days(30));
        mocks.keys.expect_revoke().return_const(Ok(false));
        mocks.keys.expect_insert().never();

        assert!(matches!(mocks.into_services().access.refresh("rt_1").await, Err(Error::Unauthorized)));
    }
}
