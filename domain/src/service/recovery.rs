//! The use case that brings a restored database up to date with its providers.

use jiff::Timestamp;

use super::exchange::not_stored;
use super::history::History;
use super::payments::Payments;
use crate::model::{Action, Caller, CustomerRef, Merchant, ProviderName, Purpose};
use crate::port::{Filter, ListedPayment, Locator, ProviderError};
use crate::value::{Error, Result};
use crate::workflow::recovery;

/// What a merchant's providers have that the database had lost.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Recovered {
    pub payments: Vec<LostPayment>,
    /// Connected providers that cannot be asked for a list. Their dashboards must be read by a person.
    pub unlisted: Vec<ProviderName>,
}

/// One payment that the database had lost, and where its money is now.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LostPayment {
    pub provider: ProviderName,
    pub listed: ListedPayment,
    /// Absent if the customer was lost too. Such a payment is not booked.
    pub customer: Option<CustomerRef>,
    /// Whether it pays the debt that it was made for. Any other payment of a known customer is on their balance.
    pub pays_debt: bool,
}

/// Books what providers have taken since a backup.
#[derive(Clone)]
pub struct Recovery {
    pub(super) payments: Payments,
    pub(super) history: History,
}

impl Recovery {
    /// Looks at all since a real time, or else since before the backup. With `write`, the payments that were lost are
    /// booked, and so are later refunds and disputes. It makes only those renewals that were paid, and repeating
    /// it books nothing twice.
    pub async fn reconcile(&self, caller: &Caller, since: Option<Timestamp>, write: bool) -> Result<Recovered> {
        caller.require_merchant()?;

        let merchant = self.payments.merchants.get(caller.merchant()).await?.merchant;
        let since = match since {
            Some(given) => given,
            None => self.before_backup(caller).await?,
        };

        if write {
            self.payments.merchants.log.record(caller, Action::Reconciled, &format!("since {since}")).await;
        }

        let mut recovered = Recovered::default();
        for name in merchant.providers() {
            if self.payments.upkeep.accounts.providers.capabilities(name).listings {
                recovered.payments.extend(self.reconcile_with(&merchant, name, since, write).await?);
            } else {
                recovered.unlisted.push(name.clone());
            }
        }

        Ok(recovered)
    }

    async fn before_backup(&self, caller: &Caller) -> Result<Timestamp> {
        let newest = self.history.events(caller, Filter { limit: Some(1), ..Filter::default() }).await?.records.pop();

        Ok(recovery::before_backup(newest.map(|event| event.id), self.payments.upkeep.accounts.clock.now()))
    }

    async fn reconcile_with(
        &self,
        merchant: &Merchant,
        name: &ProviderName,
        since: Timestamp,
        write: bool,
    ) -> Result<Vec<LostPayment>> {
        let accounts = &self.payments.upkeep.accounts;
        let (provider, connection) = accounts.providers.connection(merchant, name)?;
        let unanswered = |error: ProviderError| Error::Provider(format!("{name} gave no list: {error}"));

        let listed = provider.list_payments(&connection, since, None).await.map_err(unanswered)?;
        let mut found = Vec::new();
        for lost in not_stored(accounts.store.as_ref(), merchant.id, listed).await? {
            found.push(self.place(merchant, name, lost, write).await?);
        }

        if write {
            for news in provider.list_announcements(&connection, since).await.map_err(unanswered)? {
                self.payments.hear(merchant.id, name, news).await?;
            }
        }

        Ok(found)
    }

    /// The account is not brought up to date first, since that would charge for what this money has paid.
    async fn place(
        &self,
        merchant: &Merchant,
        provider: &ProviderName,
        listed: ListedPayment,
        write: bool,
    ) -> Result<LostPayment> {
        let mut lost =
            LostPayment { provider: provider.clone(), listed: listed.clone(), customer: None, pays_debt: false };
        let Some(locator) = listed.customer.map(Locator::Customer) else { return Ok(lost) };

        let mut locked = match self.payments.upkeep.accounts.lock(&Caller::of(merchant.id), &locator).await {
            Err(Error::NotFound(_)) => return Ok(lost),
            found => found?,
        };
        lost.customer = Some(locked.account.customer.owner());
        lost.pays_debt = recovery::recover(&mut locked.account, provider, listed)? != Some(Purpose::Lost);

        if write {
            self.payments.upkeep.commit_and_call(locked, &locator).await?;
        }

        Ok(lost)
    }
}
