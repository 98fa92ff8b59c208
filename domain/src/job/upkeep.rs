//! Brings customers up to date, for the worker and ahead of any request that changes one.

use jiff::SignedDuration;

use super::take_step;
use crate::{
    Result,
    access::Caller,
    account::{Account, Accounts, Locator, Locked, commit_all},
    id::{CustomerId, MerchantId, PaymentId},
};

/// A payment that has waited longer for its turn may have been taken up by the reconciler, so it is read again.
const FRESH_FOR: SignedDuration = SignedDuration::from_secs(15);

#[derive(Clone)]
pub(crate) struct Upkeep {
    pub(crate) accounts: Accounts,
}

impl Upkeep {
    /// Locks an account in which no renewal is overdue, so that no result depends on the worker.
    pub(crate) async fn lock(&self, caller: &Caller, locator: &Locator) -> Result<Locked> {
        loop {
            let locked = self.accounts.lock(caller, locator).await?;
            if !locked.account.has_overdue_renewal() {
                return Ok(locked);
            }
            drop(locked);
            self.attend(caller, locator, false).await?;
        }
    }

    /// Commits, makes the provider calls that follow, and returns the account as it then stands.
    pub(crate) async fn commit_and_call(&self, locked: Locked, wanted: &Locator) -> Result<Account> {
        let mut account = locked.commit().await?;
        if account.calls.is_empty() {
            return Ok(account);
        }
        self.accounts.make_calls(&mut account).await?;
        self.accounts.read(&Caller::of(account.merchant.id), wanted).await
    }

    /// Does all that is due, in the order of time. Open payments are asked about first, so that
    /// nothing expires that was paid; with `ask_all`, also when nothing else is due.
    pub(super) async fn attend(&self, caller: &Caller, locator: &Locator, ask_all: bool) -> Result<()> {
        let mut asked = Vec::new();
        loop {
            let mut locked = self.accounts.lock(caller, locator).await?;
            if let Some(id) = to_ask_first(&locked.account, ask_all).into_iter().find(|id| !asked.contains(id)) {
                drop(locked.lock);
                asked.push(id);
                self.accounts.check(&locked.account, id).await?;
                continue;
            }
            if !take_step(&mut locked.account)? {
                return Ok(());
            }
            let mut account = locked.commit().await?;
            asked.extend(&account.calls);
            self.accounts.make_calls(&mut account).await?;
            if !account.has_step_due() {
                return Ok(());
            }
        }
    }

    /// Takes one step for each of a merchant's customers in one transaction, so that they share a turn at the
    /// invoice counter. Whoever is locked, has a payment to ask about, or cannot take their step is left for `attend`.
    pub(super) async fn step_together(&self, merchant: MerchantId, customers: &[CustomerId]) -> Result<Vec<Account>> {
        let (states, lock) = self.accounts.store.lock_free(merchant, customers).await?;
        let mut accounts: Vec<_> = states.into_iter().map(|state| self.accounts.at_present(state)).collect();
        accounts
            .retain_mut(|account| to_ask_first(account, false).is_empty() && matches!(take_step(account), Ok(true)));
        commit_all(&mut accounts, lock).await.map(|()| accounts)
    }

    /// Makes the calls that follow from `step_together`, and does whatever else is due.
    pub(super) async fn carry_on(&self, mut account: Account) -> Result<()> {
        let is_stale = self.accounts.clock.now().duration_since(account.now.real) > FRESH_FOR;
        if !is_stale {
            self.accounts.make_calls(&mut account).await?;
        }
        if is_stale || account.has_step_due() {
            self.attend(&Caller::of(account.merchant.id), &Locator::Customer(account.customer.id), is_stale).await?;
        }
        Ok(())
    }
}

fn to_ask_first(account: &Account, ask_all: bool) -> Vec<PaymentId> {
    let (now, step_due) = (account.now.real, account.has_step_due());
    account.payments.ids(|payment| {
        payment.next_check.is_some_and(|at| ask_all || at <= now || (step_due && payment.is_undecided()))
    })
}
