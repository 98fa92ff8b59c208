//! Use cases on a customer and their payment methods.

use super::{Customer, Profile};
use crate::{
    Error, Refusal, Result, StoreError,
    access::{Caller, Permission},
    account::{Account, Locator, State},
    credit,
    event::{EventKind, Subject},
    id::CustomerId,
    input::ExternalId,
    invoice,
    job::Upkeep,
    merchant::{Merchants, StoredMerchant},
    payment::{self, Paying, Payment},
};

/// Creates, reads and edits customers.
#[derive(Clone)]
pub struct Customers {
    pub(crate) upkeep: Upkeep,
    pub(crate) merchants: Merchants,
}

impl Customers {
    pub async fn create(&self, caller: &Caller, external_id: ExternalId, profile: Profile) -> Result<Account> {
        caller.require_merchant()?;
        let mut account = self.draft(self.merchants.get(caller.merchant()).await?, external_id, profile);
        self.upkeep.accounts.store.insert(account.take_commit()?.into_iter().collect()).await.map_err(taken)?;
        Ok(account)
    }

    /// As [`Customers::create`]. Without a slug they get one from their name, with a suffix if that is taken.
    pub async fn create_with_slug(
        &self,
        caller: &Caller,
        external_id: ExternalId,
        mut profile: Profile,
    ) -> Result<Account> {
        if profile.slug.is_none() {
            let plain = super::slug_of(profile.name.as_deref().unwrap_or(external_id.as_str()));
            match self
                .create(caller, external_id.clone(), Profile { slug: Some(plain.clone()), ..profile.clone() })
                .await
            {
                Err(Error::Refused(Refusal::CustomerExists)) => {
                    profile.slug = Some(format!("{plain}-{:08x}", rand::random::<u32>()))
                }
                created => return created,
            }
        }
        self.create(caller, external_id, profile).await
    }

    /// The account of a customer who is not stored yet.
    pub(crate) fn draft(&self, merchant: StoredMerchant, external_id: ExternalId, profile: Profile) -> Account {
        let now = self.merchants.now(&merchant);
        let customer = Customer::new(CustomerId::mint(now.real), external_id, profile, now.billing);
        let mut account = self.upkeep.accounts.at_present(State::new(merchant, customer));
        account.raise(EventKind::CustomerCreated, Subject::Customer);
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
        replace_profile(&mut locked.account, profile)?;
        locked.commit().await
    }

    /// Opens a checkout that saves a card and takes no money.
    pub async fn start_saving_card(&self, caller: &Caller, customer: &Locator, paying: &Paying) -> Result<Payment> {
        caller.require(Permission::PaymentMethods)?;
        let mut locked = self.upkeep.accounts.lock(caller, customer).await?;
        let id = payment::start_card_setup(&mut locked.account, None, paying)?;
        self.upkeep.commit_and_call(locked, &Locator::Payment(id)).await?.opened(id)
    }

    /// Makes a card the one that renewals take, and tries it on whatever is overdue.
    pub async fn choose_card(&self, caller: &Caller, customer: &Locator, method: &str) -> Result<Account> {
        caller.require(Permission::PaymentMethods)?;
        let mut locked = self.upkeep.accounts.lock(caller, customer).await?;
        let card = locked.account.named_card(method)?.id;
        locked.account.make_default(card)?;
        invoice::retry_overdue(&mut locked.account)?;
        self.upkeep.commit_and_call(locked, customer).await
    }

    /// Forgets a method here, and then at its provider.
    pub async fn remove_method(&self, caller: &Caller, customer: &Locator, method: &str) -> Result<Account> {
        caller.require(Permission::PaymentMethods)?;
        let mut locked = self.upkeep.accounts.lock(caller, customer).await?;
        let method = locked.account.named_method(method)?.clone();
        if locked.account.payments.iter().any(Payment::is_charge_in_flight) {
            return Err(Refusal::ChargeInFlight.into());
        }
        locked.account.remove_method(&method);
        let account = locked.commit().await?;
        if let (Some(card), Ok((provider, connection))) = (method.card(), account.connection(&method.provider))
            && let Err(error) = provider.forget_card(&connection, card).await
        {
            tracing::warn!(%error, method = %method.id, "the card is removed here, but its provider still holds it");
        }
        Ok(account)
    }
}

fn taken(error: StoreError) -> Error {
    if matches!(error, StoreError::Duplicate(_)) { Refusal::CustomerExists.into() } else { error.into() }
}

fn replace_profile(account: &mut Account, profile: Profile) -> Result<()> {
    let (seats, now) = (profile.overrides.seats, account.now.billing);
    let customer = account.edit_customer();
    let before = std::mem::replace(&mut customer.profile, profile);
    customer.updated_at = now;
    account.raise(EventKind::CustomerUpdated, Subject::Customer);
    for id in
        account.subscriptions.ids(|subscription| subscription.is_open() && subscription.capacity_override != seats)
    {
        let subscription = account.subscriptions.edit(id)?;
        subscription.capacity_override = seats;
        subscription.require_room(subscription.terms.seats)?;
        account.raise(EventKind::SubscriptionUpdated, id);
    }
    if before.overrides.credits != account.customer.profile.overrides.credits {
        account
            .subscriptions
            .ids(|live| live.is_open())
            .into_iter()
            .try_for_each(|id| credit::regrant(account, id, None))?;
    }
    Ok(())
}
