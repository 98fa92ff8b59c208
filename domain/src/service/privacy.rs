//! Use cases that hand over, and erase, one customer's data.

use serde_json::Value;

use super::customers::Customers;
use super::history::History;
use crate::model::{Action, Caller, Scope};
use crate::port::{ActivityFilter, Filter, Locator};
use crate::value::Result;
use crate::workflow::dossier::Dossier;
use crate::workflow::{Account, erasure};

/// Exports and erases customers.
#[derive(Clone)]
pub struct Privacy {
    pub(super) customers: Customers,
    pub(super) history: History,
}

impl Privacy {
    /// The customer's details and records, as they stood at one instant. Their events of use are not among them.
    pub async fn export(&self, caller: &Caller, customer: &Locator) -> Result<Value> {
        caller.require_merchant_with(Scope::CustomersExport)?;

        let (account, mut dossier) = self.gather(caller, customer).await?;
        let owner = account.customer.owner();

        let theirs = Filter { customer: Some(owner.external_id.clone()), ..Filter::default() };
        let anything = ActivityFilter::default();
        dossier.activity = self.history.all(theirs, |filter| self.history.activity(caller, filter, &anything)).await?;

        self.customers.merchants.log.record_for(caller, Action::CustomerExported, Some(owner), "").await;
        Ok(dossier.as_json(&account))
    }

    /// It cannot be undone, and doing it twice is harmless. It is refused while anything is running, owed or undecided.
    pub async fn erase(&self, caller: &Caller, customer: &Locator) -> Result<Account> {
        caller.require_merchant_with(Scope::CustomersErase)?;

        let mut locked = self.customers.upkeep.lock(caller, customer).await?;
        let methods = erasure::erase(&mut locked.account)?;

        locked.lock.erase(locked.account.customer.id).await?;
        locked.log_of_customer(caller, Action::CustomerErased);
        let account = locked.commit().await?;

        self.customers.merchants.access.revoke_tokens(caller, customer, None).await?;
        for method in &methods {
            self.customers.forget_at_provider(&account, method).await;
        }

        Ok(account)
    }

    async fn gather(&self, caller: &Caller, customer: &Locator) -> Result<(Account, Dossier)> {
        let history = &self.history.snapshot(caller).await?.history;
        let account = history.accounts.read_without_use(caller, customer).await?;
        let theirs = || Filter { customer: Some(account.customer.external_id.clone()), ..Filter::default() };

        let mut dossier = Dossier {
            changes: history.all(theirs(), |filter| history.changes(caller, filter)).await?,
            invoices: history.all(theirs(), |filter| history.invoices(caller, filter)).await?,
            credit_notes: history.all(theirs(), |filter| history.credit_notes(caller, filter)).await?,
            payments: history.all(theirs(), |filter| history.payments(caller, filter)).await?,
            events: history.all(theirs(), |filter| history.events(caller, filter)).await?,
            ..Dossier::default()
        };

        for subscription in history.all(theirs(), |filter| history.subscriptions(caller, filter)).await? {
            let its_own = Filter { subscription: Some(subscription.id), ..Filter::default() };
            let seats = history.all(its_own, |filter| history.seats(caller, filter)).await?;

            dossier.subscriptions.push((subscription, seats));
        }

        Ok((account, dossier))
    }
}
