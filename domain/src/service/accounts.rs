//! Reads, locks and commits accounts on a caller's behalf. Every use case goes through here, so another
//! customer's record is always answered as not found. The calls to providers are in `provider_calls`.

use std::sync::Arc;

use uuid::Uuid;

use super::commits::commit_all;
use super::readings::{Source, read_use};
use crate::model::{Action, Caller, Links};
use crate::port::{Clock, Locator, Lock, Providers, SharedCommitStore, State, SubscriptionStore};
use crate::value::Result;
use crate::workflow::redemption::Claim;
use crate::workflow::usage::Detail;
use crate::workflow::{Account, activity};

#[derive(Clone)]
pub(super) struct Accounts {
    pub(super) store: Arc<dyn SubscriptionStore>,
    pub(super) shared: Option<Arc<dyn SharedCommitStore>>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) providers: Providers,
    pub(super) links: Links,
}

/// An account that nobody else can write until this is committed or dropped.
pub(super) struct Locked {
    pub(super) account: Account,
    pub(super) lock: Box<dyn Lock>,
}

impl Accounts {
    pub(super) async fn read(&self, caller: &Caller, locator: &Locator) -> Result<Account> {
        let mut account = self.read_without_use(caller, locator).await?;
        self.read_use(&mut account, Detail::Stretches).await?;

        Ok(account)
    }

    /// For a question that metered use has no bearing on. It costs one read, whatever the customer's plans price.
    pub(super) async fn read_without_use(&self, caller: &Caller, locator: &Locator) -> Result<Account> {
        let found = self.store.load(caller.merchant(), locator).await?;
        let state = found.filter(|state| caller.reaches(state.customer.id)).ok_or(locator.missing())?;

        Ok(self.at_present(state))
    }

    pub(super) async fn lock(&self, caller: &Caller, locator: &Locator) -> Result<Locked> {
        let found = self.store.lock(caller.merchant(), locator).await?;
        let (state, mut lock) =
            found.filter(|(state, _)| caller.reaches(state.customer.id)).ok_or(locator.missing())?;

        let mut account = self.at_present(state);
        read_use(&mut account, Source::Lock(lock.as_mut()), Detail::Stretches).await?;

        Ok(Locked { account, lock })
    }

    pub(super) async fn read_use(&self, account: &mut Account, detail: Detail) -> Result<()> {
        read_use(account, Source::Store(self.store.as_ref()), detail).await
    }

    pub(super) fn at_present(&self, state: State) -> Account {
        Account::new(state, self.clock.now(), self.providers.clone(), self.links.clone())
    }
}

impl Locked {
    /// Has the commit say who did this, to the record with this id.
    pub(super) fn log(&mut self, caller: &Caller, action: Action, subject: Uuid) {
        activity::record(&mut self.account, caller, action, subject);
    }

    /// As [`Locked::log`], for what is done to the customer themselves.
    pub(super) fn log_of_customer(&mut self, caller: &Caller, action: Action) {
        self.log(caller, action, self.account.customer.id.0);
    }

    /// Refuses a coupon that is beyond its limits. Nobody else can take its last place until this lock ends.
    pub(super) async fn permit(&mut self, claim: Option<Claim>) -> Result<()> {
        let Some(claim) = claim else { return Ok(()) };
        let earlier = self.lock.redemptions(self.account.customer.id, &claim.coupon).await?;

        claim.permit(&self.account, earlier)
    }

    pub(super) async fn commit(self) -> Result<Account> {
        let Self { mut account, lock } = self;
        commit_all(std::slice::from_mut(&mut account), lock).await?;

        Ok(account)
    }
}
