//! Use cases on a customer and their payment methods.

use super::merchants::Merchants;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, Customer, Overrides, Paying, Payment, PaymentMethod, Permission, Profile, slug_of};
use crate::port::{Locator, State, StoredMerchant};
use crate::value::{CustomerId, Error, ExternalId, Refusal, Result, StoreError};
use crate::workflow::billing_details::{self, BillingDetails};
use crate::workflow::{Account, activity, commit, customer, payment, payment_method, permission};

/// Creates, reads and edits customers.
#[derive(Clone)]
pub struct Customers {
    pub(super) upkeep: Upkeep,
    pub(super) merchants: Merchants,
}

impl Customers {
    pub async fn create(&self, caller: &Caller, external_id: ExternalId, mut profile: Profile) -> Result<Account> {
        caller.require_merchant()?;
        permission::permit_overrides(caller, &Overrides::default(), &profile.overrides)?;

        let merchant = self.merchants.get(caller.merchant()).await?;
        billing_details::check_changes(&mut profile, &Profile::default(), &merchant.merchant.catalog)?;

        let mut account = self.draft(merchant, external_id, profile);
        let id = account.customer.id;
        activity::record(&mut account, caller, Action::CustomerCreated, id.0);

        let commits = commit::take(&mut account)?.into_iter().collect();

        match self.upkeep.accounts.store.insert(commits).await {
            Ok(()) => Ok(account),
            Err(StoreError::Duplicate(_)) => Err(Refusal::CustomerExists.into()),
            Err(other) => Err(other.into()),
        }
    }

    /// As [`Customers::create`]. Without a slug they get one from their name, with a suffix if that is taken.
    pub async fn create_with_slug(
        &self,
        caller: &Caller,
        external_id: ExternalId,
        profile: Profile,
    ) -> Result<Account> {
        if profile.slug.is_some() {
            return self.create(caller, external_id, profile).await;
        }

        let plain = slug_of(profile.name.as_deref().unwrap_or(external_id.as_str()));
        let suffixed = format!("{plain}-{:08x}", rand::random::<u32>());
        let with_slug = |slug| Profile { slug: Some(slug), ..profile.clone() };

        match self.create(caller, external_id.clone(), with_slug(plain)).await {
            Err(Error::Refused(Refusal::CustomerExists)) => self.create(caller, external_id, with_slug(suffixed)).await,
            created => created,
        }
    }

    /// The account of a customer who is not stored yet.
    pub(super) fn draft(&self, merchant: StoredMerchant, external_id: ExternalId, profile: Profile) -> Account {
        let now = self.merchants.now(&merchant);
        let new = Customer::new(CustomerId::mint(now.real), external_id, profile, now.billing);

        let mut account = self.upkeep.accounts.at_present(State::new(merchant, new));
        customer::register(&mut account);

        account
    }

    /// The account that holds a customer or one of their records.
    pub async fn account(&self, caller: &Caller, locator: &Locator) -> Result<Account> {
        caller.require(Permission::Read)?;
        self.upkeep.accounts.read(caller, locator).await
    }

    /// As [`Customers::account`], for a caller who is about to act under one of these permissions.
    pub async fn account_for(&self, caller: &Caller, locator: &Locator, any_of: &[Permission]) -> Result<Account> {
        caller.require_any(any_of)?;
        self.upkeep.accounts.read(caller, locator).await
    }

    pub async fn update(
        &self,
        caller: &Caller,
        customer: &Locator,
        edit: impl FnOnce(&mut Profile) -> Result<()> + Send,
    ) -> Result<Account> {
        caller.require_merchant()?;
        let mut locked = self.upkeep.lock(caller, customer).await?;

        let mut profile = locked.account.customer.profile.clone();
        edit(&mut profile)?;
        permission::permit_overrides(caller, &locked.account.customer.profile.overrides, &profile.overrides)?;
        customer::replace_profile(&mut locked.account, profile)?;
        locked.log_of_customer(caller, Action::CustomerUpdated);

        self.upkeep.commit_and_call(locked, customer).await
    }

    /// Replaces the details that customers may change themselves. They go with how a customer pays, and so need the
    /// permission for payment methods.
    pub async fn set_billing_details(
        &self,
        caller: &Caller,
        customer: &Locator,
        details: &BillingDetails,
    ) -> Result<Account> {
        caller.require(Permission::PaymentMethods)?;

        let mut locked = self.upkeep.lock(caller, customer).await?;
        let profile =
            billing_details::with_details(&locked.account.customer.profile, details, locked.account.catalog())?;
        customer::replace_profile(&mut locked.account, profile)?;
        locked.log_of_customer(caller, Action::CustomerUpdated);

        self.upkeep.commit_and_call(locked, customer).await
    }

    /// Lets a customer keep what an earlier release gave back to them twice, so that the audit names them no more.
    pub async fn write_off_overpaid(&self, caller: &Caller, customer: &Locator) -> Result<Account> {
        caller.require_merchant()?;

        let mut locked = self.upkeep.accounts.lock(caller, customer).await?;
        customer::write_off_overpaid(&mut locked.account);
        locked.log_of_customer(caller, Action::OverpaidWrittenOff);

        locked.commit().await
    }

    /// Opens a checkout that saves a card and takes no money.
    pub async fn start_saving_card(&self, caller: &Caller, customer: &Locator, paying: &Paying) -> Result<Payment> {
        caller.require(Permission::PaymentMethods)?;

        let mut locked = self.upkeep.accounts.lock(caller, customer).await?;
        let id = payment::start_card_setup(&mut locked.account, None, paying)?;
        locked.log(caller, Action::CardAsked, id.0);
        let account = self.upkeep.commit_and_call(locked, &Locator::Payment(id)).await?;

        payment::opened(&account, id)
    }

    /// Makes a card the one that renewals take, and tries it on whatever is overdue.
    pub async fn choose_card(&self, caller: &Caller, customer: &Locator, method: &str) -> Result<Account> {
        caller.require(Permission::PaymentMethods)?;

        let mut locked = self.upkeep.accounts.lock(caller, customer).await?;
        customer::choose_card(&mut locked.account, method)?;
        locked.log_of_customer(caller, Action::CardChosen);
        self.upkeep.commit_and_call(locked, customer).await
    }

    /// Forgets a method here, and then at its provider.
    pub async fn remove_method(&self, caller: &Caller, customer: &Locator, method: &str) -> Result<Account> {
        caller.require(Permission::PaymentMethods)?;

        let mut locked = self.upkeep.accounts.lock(caller, customer).await?;
        let removed = payment_method::remove(&mut locked.account, method)?;
        locked.log(caller, Action::MethodRemoved, removed.id.0);
        let account = locked.commit().await?;

        self.forget_at_provider(&account, &removed).await;
        Ok(account)
    }

    pub(super) async fn forget_at_provider(&self, account: &Account, method: &PaymentMethod) {
        if let Some(card) = method.card()
            && let Ok((provider, connection)) =
                self.upkeep.accounts.providers.connection(&account.merchant, &method.provider)
            && let Err(error) = provider.forget_card(&connection, card).await
        {
            tracing::warn!(%error, method = %method.id, "the card is removed here, but its provider still holds it");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::customer;
    use crate::model::builders::{MERCHANT, merchant, token_of};
    use crate::service::builders::{Mocks, is_outage, outage, timed_out};
    use crate::value::Missing;
    use crate::value::builders::{external_id, refusal};
    use crate::workflow::builders::paid_month;

    #[tokio::test]
    async fn a_taken_id_is_a_refusal_and_an_outage_is_not() {
        let create = async |error: StoreError| {
            let mut mocks = Mocks::on("2027-04-16").with_merchant(merchant());
            mocks.accounts.expect_insert().return_const(Err(error));

            mocks.into_services().customers.create(&Caller::of(MERCHANT), external_id("acme"), Profile::default()).await
        };

        assert_eq!(refusal(create(StoreError::Duplicate("acme".to_owned())).await), Refusal::CustomerExists);
        assert!(is_outage(create(outage()).await));
    }

    #[tokio::test]
    async fn a_card_is_removed_even_if_its_provider_cannot_be_told() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("ten", 1));
        mocks.cards.expect_forget_card().once().return_const(Err(timed_out()));

        mocks.into_services().customers.remove_method(&Caller::of(MERCHANT), &stored.locator(), "pm_1").await.unwrap();

        assert_eq!(stored.state().customer.methods, []);
    }

    #[tokio::test]
    async fn another_customers_account_is_missing_and_not_forbidden() {
        let (mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("ten", 1));

        let read = mocks
            .into_services()
            .customers
            .account(&token_of(&customer(), &[Permission::Read]), &stored.locator())
            .await;

        assert!(matches!(read, Err(Error::NotFound(Missing::Customer))));
    }
}
