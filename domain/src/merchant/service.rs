//! Use cases that create and configure merchants.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Merchant, MerchantStore, Preferences, Secret, Secrets, StoredMerchant};
use crate::{
    Invalid, Missing, Result,
    access::{Access, Caller, Role},
    calendar::{Clock, Now},
    catalog::{Catalog, Difference},
    id::MerchantId,
    input::{self, WebUrl},
    payment::{Credentials, Mode, ProviderName, Providers},
};

/// A merchant to create.
#[derive(Debug, Clone, Default)]
pub struct NewMerchant {
    pub name: String,
    pub sandbox: bool,
    /// Where a sandbox's clock starts; by default, the real time.
    pub now: Option<Timestamp>,
}

/// A new merchant with its first keys, which are shown this once.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Onboarded {
    pub merchant: StoredMerchant,
    pub secret_key: Secret,
    pub public_key: Secret,
}

/// Creates and configures merchants.
#[derive(Clone)]
pub struct Merchants {
    pub(crate) store: Arc<dyn MerchantStore>,
    pub(crate) access: Access,
    pub(crate) history: crate::history::History,
    pub(crate) providers: Providers,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) sandbox_providers: Arc<dyn Fn(MerchantId) -> Vec<(ProviderName, Credentials)> + Send + Sync>,
    pub(crate) sandbox_return_url: Option<WebUrl>,
}

impl Merchants {
    pub async fn create(&self, new: NewMerchant) -> Result<Onboarded> {
        if new.now.is_some() && !new.sandbox {
            return Err(Invalid::new("now", "applies only to a sandbox; set `sandbox`, or leave it out").into());
        }
        let now = Now::new(self.clock.now(), new.now);
        let mut merchant = Merchant {
            id: MerchantId::mint(now.real),
            revision: 1,
            name: input::text("name", &new.name, 255)?,
            mode: if new.sandbox { Mode::Test } else { Mode::Live },
            preferences: Preferences::default(),
            catalog: Catalog::default(),
            created_at: now.billing,
            secrets: Secrets { signing_key: Secret::random(""), ..Secrets::default() },
        };
        if new.sandbox {
            merchant.secrets.providers = (self.sandbox_providers)(merchant.id);
            merchant.preferences.success_url.clone_from(&self.sandbox_return_url);
            merchant.preferences.cancel_url.clone_from(&self.sandbox_return_url);
        }
        let stored = StoredMerchant { merchant: Arc::new(merchant), clock: new.sandbox.then_some(now.billing) };
        self.store.insert(&stored).await?;
        let secret_key = self.access.create_key(Some(&stored.merchant), Role::Secret).await?.secret;
        let public_key = self.access.create_key(Some(&stored.merchant), Role::Public).await?.secret;
        Ok(Onboarded { merchant: stored, secret_key, public_key })
    }

    pub async fn get(&self, id: MerchantId) -> Result<StoredMerchant> {
        Ok(self.store.find(id).await?.ok_or(Missing::Merchant)?)
    }

    /// The time on a merchant's clock.
    pub fn now(&self, merchant: &StoredMerchant) -> Now {
        Now::new(self.clock.now(), merchant.clock)
    }

    /// The oldest merchants, up to `limit`.
    pub async fn ids(&self, mode: Option<Mode>, limit: u32) -> Result<Vec<MerchantId>> {
        Ok(self.store.ids(mode, limit).await?)
    }

    /// Every provider that this server supports, connected or not.
    pub fn providers(&self) -> &Providers {
        &self.providers
    }

    /// Changes the name or the preferences. `edit` may run more than once.
    pub async fn configure(
        &self,
        caller: &Caller,
        edit: impl Fn(&mut String, &mut Preferences) -> Result<()> + Sync,
    ) -> Result<StoredMerchant> {
        let edited = self.update(caller, |merchant, _| {
            edit(&mut merchant.name, &mut merchant.preferences)?;
            match &merchant.preferences.default_provider {
                Some(name) => self.providers.named("default_provider", name.as_str()).map(drop).map_err(Into::into),
                None => Ok(()),
            }
        });
        Ok(edited.await?.0)
    }

    /// Stores or replaces credentials, once the provider's adapter accepts them for this kind of merchant.
    pub async fn connect(&self, caller: &Caller, provider: &str, credentials: Credentials) -> Result<StoredMerchant> {
        let provider = self.providers.named("provider", provider)?;
        let name = &provider.profile().name;
        let connected = self.update(caller, |merchant, _| {
            credentials.require_exactly(provider.profile().credentials)?;
            provider.check_credentials(merchant.mode, &credentials)?;
            match merchant.secrets.providers.iter_mut().find(|(present, _)| present == name) {
                Some((_, present)) => *present = credentials.clone(),
                None => merchant.secrets.providers.push((name.clone(), credentials.clone())),
            }
            Ok(())
        });
        Ok(connected.await?.0)
    }

    /// What applying `catalog` would do.
    pub async fn compare_catalog(&self, caller: &Caller, catalog: Catalog) -> Result<(Catalog, Vec<Difference>)> {
        let (has_sold, stored) = (self.has_sold(caller).await?, self.get(caller.merchant()).await?);
        Ok(stored.merchant.catalog.revised(catalog, caller.merchant(), self.now(&stored).billing, has_sold)?)
    }

    async fn has_sold(&self, caller: &Caller) -> Result<bool> {
        caller.require_merchant()?;
        Ok(!self
            .history
            .subscriptions(caller, crate::history::Filter { limit: Some(1), ..Default::default() })
            .await?
            .records
            .is_empty())
    }

    pub async fn apply_catalog(&self, caller: &Caller, catalog: Catalog) -> Result<(Catalog, Vec<Difference>)> {
        let has_sold = self.has_sold(caller).await?;
        let applied = self.update(caller, |merchant, now| {
            let (next, differences) = merchant.catalog.revised(catalog.clone(), merchant.id, now.billing, has_sold)?;
            merchant.catalog = next.clone();
            Ok((next, differences))
        });
        Ok(applied.await?.1)
    }

    pub(crate) async fn update<T>(
        &self,
        caller: &Caller,
        edit: impl Fn(&mut Merchant, Now) -> Result<T> + Sync,
    ) -> Result<(StoredMerchant, T)> {
        caller.require_merchant()?;
        loop {
            let stored = self.get(caller.merchant()).await?;
            let mut merchant = Merchant::clone(&stored.merchant);
            let result = edit(&mut merchant, self.now(&stored))?;
            merchant.revision += 1;
            if self.store.replace(&merchant).await? {
                return Ok((StoredMerchant { merchant: Arc::new(merchant), ..stored }, result));
            }
        }
    }
}
