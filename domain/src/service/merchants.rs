//! Use cases that create and configure merchants.

use std::sync::Arc;

use jiff::Timestamp;

use super::access::Access;
use super::history::History;
use super::log::Log;
use crate::model::{
    Action, Caller, Catalog, Credentials, Difference, Linked, Links, Merchant, Mode, Preferences, ProviderName, Role,
    Scope,
};
use crate::port::{Clock, Filter, JobStore, MerchantStore, Providers, StoredMerchant};
use crate::value::{Invalid, MerchantId, Missing, Now, Refusal, Result, Secret, WebUrl, input};

const HIGHEST_NUMBER: i64 = 999_999_999_999;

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
    pub(super) store: Arc<dyn MerchantStore>,
    pub(super) jobs: Arc<dyn JobStore>,
    pub(super) access: Access,
    pub(super) history: History,
    pub(super) log: Log,
    pub(super) providers: Providers,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) sandbox_providers: Arc<dyn Fn(MerchantId) -> Vec<(ProviderName, Credentials)> + Send + Sync>,
    pub(super) sandbox_return_url: Option<WebUrl>,
}

impl Merchants {
    pub async fn create(&self, new: NewMerchant) -> Result<Onboarded> {
        if new.now.is_some() && !new.sandbox {
            return Err(Invalid::new("now", "applies only to a sandbox; set `sandbox`, or leave it out").into());
        }

        let name = input::text("name", &new.name, 255)?;
        let now = Now::new(self.clock.now(), new.now);
        let merchant = if new.sandbox { self.new_sandbox(name, now) } else { Merchant::new(name, Mode::Live, now) };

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
        let (stored, changed) = self.update(caller, |merchant, _| self.apply_edit(caller, merchant, &edit)).await?;
        self.log.record(caller, Action::SettingsChanged, &changed.join(", ")).await;

        Ok(stored)
    }

    /// Returns the names of the settings that it has changed.
    fn apply_edit(
        &self,
        caller: &Caller,
        merchant: &mut Merchant,
        edit: impl Fn(&mut String, &mut Preferences) -> Result<()>,
    ) -> Result<Vec<String>> {
        let (name, before) = (merchant.name.clone(), merchant.preferences.clone());
        edit(&mut merchant.name, &mut merchant.preferences)?;

        // Whoever widens what the public key may do could then do that with it.
        if merchant.preferences.public_key_access != before.public_key_access {
            caller.require_scope(Scope::AccessWrite)?;
        }

        merchant.preferences.require_plain_prefix()?;

        if let Some(name) = &merchant.preferences.default_provider {
            self.providers.named("default_provider", name.as_str())?;
        }

        let renamed = (merchant.name != name).then(|| "name".to_owned());
        Ok(renamed.into_iter().chain(merchant.preferences.changed_since(&before)).collect())
    }

    /// The number that the next invoice will get.
    pub async fn next_invoice_number(&self, caller: &Caller) -> Result<Option<i64>> {
        caller.require_merchant()?;

        Ok(self.store.next_invoice_number(caller.merchant()).await?)
    }

    /// As [`configure`](Self::configure), and skips ahead to an invoice number, as when another system's run is
    /// continued. A number never goes back, so the rest is checked before it is raised.
    pub async fn configure_from_invoice(
        &self,
        caller: &Caller,
        next: i64,
        edit: impl Fn(&mut String, &mut Preferences) -> Result<()> + Sync,
    ) -> Result<StoredMerchant> {
        caller.require_merchant()?;
        self.apply_edit(caller, &mut Merchant::clone(&self.get(caller.merchant()).await?.merchant), &edit)?;

        let field = "next_invoice_number";
        if !(1..=HIGHEST_NUMBER).contains(&next) {
            return Err(Invalid::new(field, format!("is out of range; send 1 to {HIGHEST_NUMBER}")).into());
        }

        let present = self.store.raise_invoice_number(caller.merchant(), next).await?;
        if present > next {
            return Err(Invalid::new(field, format!("only goes up, and is {present}; send that or more")).into());
        }

        self.log.record(caller, Action::SettingsChanged, &format!("{field}, to {next}")).await;
        self.configure(caller, edit).await
    }

    /// Stores or replaces credentials, once the provider's adapter accepts them for this kind of merchant.
    pub async fn connect(&self, caller: &Caller, provider: &str, credentials: Credentials) -> Result<StoredMerchant> {
        let provider = self.providers.named("provider", provider)?;
        let connect = |merchant: &mut Merchant, _| {
            credentials.require_exactly(provider.profile().credentials)?;
            provider.check_credentials(merchant.mode, &credentials)?;

            merchant.connect(&provider.profile().name, credentials.clone());
            Ok(())
        };

        let (stored, ()) = self.update(caller, connect).await?;
        self.log.record(caller, Action::ProviderConnected, provider.profile().name.as_str()).await;

        Ok(stored)
    }

    /// What applying `catalog` would do.
    pub async fn compare_catalog(&self, caller: &Caller, catalog: Catalog) -> Result<(Catalog, Vec<Difference>)> {
        let has_sold = self.has_sold(caller).await?;
        let stored = self.get(caller.merchant()).await?;

        Ok(stored.merchant.catalog.revised(catalog, caller.merchant(), self.now(&stored).billing, has_sold)?)
    }

    pub async fn apply_catalog(&self, caller: &Caller, catalog: Catalog) -> Result<(Catalog, Vec<Difference>)> {
        self.apply_catalog_over(caller, catalog, None).await
    }

    /// As [`apply_catalog`](Self::apply_catalog), unless the present catalog is no longer of this revision.
    pub async fn apply_catalog_over(
        &self,
        caller: &Caller,
        catalog: Catalog,
        revision: Option<u32>,
    ) -> Result<(Catalog, Vec<Difference>)> {
        let has_sold = self.has_sold(caller).await?;
        let revise = |merchant: &mut Merchant, now: Now| {
            if revision.is_some_and(|revision| revision != merchant.catalog.revision) {
                return Err(Refusal::CatalogChanged.into());
            }

            let (revised, differences) =
                merchant.catalog.revised(catalog.clone(), merchant.id, now.billing, has_sold)?;
            let earlier_by = revised.billing.notice_gained_over(&merchant.catalog.billing);
            merchant.replace_catalog(revised.clone(), now.billing, has_sold);

            Ok((revised, differences, earlier_by))
        };

        let (stored, (applied, differences, earlier_by)) = self.update(caller, revise).await?;

        // A job that runs too early finds its own true time, and one that runs too late has missed its notice.
        if let Some(by) = earlier_by {
            self.jobs.bring_forward(caller.merchant(), by, self.now(&stored).billing).await?;
        }

        if !differences.is_empty() {
            let words: Vec<_> = differences.iter().map(|difference| difference.0.as_str()).collect();
            self.log.record(caller, Action::CatalogApplied, &words.join(". ")).await;
        }

        Ok((applied, differences))
    }

    /// The merchant and the record that a link's token stands for.
    pub async fn follow_link(&self, token: &str) -> Result<(Arc<Merchant>, Linked)> {
        let (id, linked) = Links::claim_of(token).ok_or(Missing::Link)?;
        let merchant = self.store.find(id).await?.ok_or(Missing::Link)?.merchant;

        if Links::is_signed_by(token, &merchant) { Ok((merchant, linked)) } else { Err(Missing::Link.into()) }
    }

    /// Edits the caller's merchant. If another write comes first, the edit is made again on top of that.
    pub(super) async fn update<T>(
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

    fn new_sandbox(&self, name: String, now: Now) -> Merchant {
        let mut sandbox = Merchant::new(name, Mode::Test, now);
        sandbox.secrets.providers = (self.sandbox_providers)(sandbox.id);
        sandbox.preferences.success_url = self.sandbox_return_url.clone();
        sandbox.preferences.cancel_url = self.sandbox_return_url.clone();

        sandbox
    }

    async fn has_sold(&self, caller: &Caller) -> Result<bool> {
        caller.require_merchant()?;

        let any = self.history.subscriptions(caller, Filter { limit: Some(1), ..Filter::default() }).await?;
        Ok(!any.records.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{MERCHANT, merchant};
    use crate::service::builders::Mocks;
    use crate::value::Error;

    #[tokio::test]
    async fn an_edit_that_loses_a_race_is_made_again() {
        let mut mocks = Mocks::on("2027-04-16").with_merchant(merchant());
        let mut answers = [false, true].into_iter();
        mocks.merchants.expect_replace().times(2).returning(move |_| Ok(answers.next().unwrap()));

        let rename = |name: &mut String, _: &mut Preferences| {
            name.push_str(" Ltd");
            Ok(())
        };
        let stored = mocks.into_services().merchants.configure(&Caller::of(MERCHANT), rename).await.unwrap();

        assert_eq!(stored.merchant.name, "Example Software Ltd");
    }

    #[tokio::test]
    async fn credentials_that_their_provider_refuses_are_not_stored() {
        let mut mocks = Mocks::on("2027-04-16").with_merchant(merchant());
        mocks.cards.expect_check_credentials().return_const(Err(Invalid::new("secret_key", "is a live key")));
        mocks.merchants.expect_replace().never();

        let refused =
            mocks.into_services().merchants.connect(&Caller::of(MERCHANT), "cards", Credentials::default()).await;

        assert!(matches!(refused, Err(Error::Invalid(_))));
    }
}
