//! Reads and locks accounts on a caller's behalf. Every use case goes through here, so what
//! belongs to someone else is missing everywhere.

use std::sync::Arc;

use super::{Account, Locator, Lock, State, SubscriptionStore, commit_all};
use crate::{Result, access::Caller, calendar::Clock, link::Links, payment::Providers};

#[derive(Clone)]
pub(crate) struct Accounts {
    pub(crate) store: Arc<dyn SubscriptionStore>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) providers: Providers,
    pub(crate) links: Links,
}

/// An account that nobody else can write until this is committed or dropped.
pub(crate) struct Locked {
    pub(crate) account: Account,
    pub(crate) lock: Box<dyn Lock>,
}

impl Accounts {
    pub(crate) async fn read(&self, caller: &Caller, locator: &Locator) -> Result<Account> {
        let state = self.store.load(caller.merchant(), locator).await?;
        Ok(self.at_present(state.filter(|state| caller.reaches(state.customer.id)).ok_or(locator.missing())?))
    }

    pub(crate) async fn lock(&self, caller: &Caller, locator: &Locator) -> Result<Locked> {
        let locked = self.store.lock(caller.merchant(), locator).await?;
        let (state, lock) = locked.filter(|(state, _)| caller.reaches(state.customer.id)).ok_or(locator.missing())?;
        Ok(Locked { account: self.at_present(state), lock })
    }

    pub(crate) fn at_present(&self, state: State) -> Account {
        Account::new(state, self.clock.now(), self.providers.clone(), self.links.clone())
    }
}

impl Locked {
    pub(crate) async fn commit(self) -> Result<Account> {
        let Self { mut account, lock } = self;
        commit_all(std::slice::from_mut(&mut account), lock).await?;
        Ok(account)
    }
}
