//! Reading a merchant's records as they stood at one instant, for an export.

use futures_util::future::try_join_all;

use super::accounts::Accounts;
use super::history::History;
use crate::model::{Caller, Subscription};
use crate::port::Locator;
use crate::value::Result;
use crate::workflow::Account;

/// Records that no later write changes. It keeps a transaction open, so it should not outlive its use.
#[derive(Clone)]
#[non_exhaustive]
pub struct Snapshot {
    pub history: History,
}

impl History {
    /// A store that takes no snapshots is read as it moves.
    pub async fn snapshot(&self, caller: &Caller) -> Result<Snapshot> {
        caller.require_merchant()?;
        let Some(snapshots) = &self.snapshots else { return Ok(Snapshot { history: self.clone() }) };

        let (store, accounts) = snapshots.snapshot().await?;
        let accounts = Accounts { store: accounts, ..self.accounts.clone() };

        Ok(Snapshot { history: Self { store, accounts, snapshots: None, ..self.clone() } })
    }
}

impl Snapshot {
    /// The account of each of these subscriptions, in their order.
    pub async fn accounts_of(&self, caller: &Caller, subscriptions: &[Subscription]) -> Result<Vec<Account>> {
        let owners: Vec<_> = subscriptions.iter().map(|each| Locator::Customer(each.customer.id)).collect();

        try_join_all(owners.iter().map(|owner| self.history.accounts.read(caller, owner))).await
    }
}
