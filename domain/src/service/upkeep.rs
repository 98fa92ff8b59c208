//! Brings customers up to date: for the worker, ahead of any request that changes one, and by making the provider
//! calls that the request's commit leaves to do.

use jiff::SignedDuration;

use super::accounts::{Accounts, Locked};
use super::commits::{commit_all, commit_shared};
use super::readings::{Source, read_use};
use crate::model::Caller;
use crate::port::{Locator, Lock, State};
use crate::value::{CustomerId, MerchantId, PaymentId, Result};
use crate::workflow::Account;
use crate::workflow::upkeep::{self, Asking};
use crate::workflow::usage::Detail;

/// A payment that has waited longer for its turn may have been taken up by the reconciler, so it is read again.
const FRESH_FOR: SignedDuration = SignedDuration::from_secs(15);

#[derive(Clone)]
pub(super) struct Upkeep {
    pub(super) accounts: Accounts,
}

impl Upkeep {
    /// Locks an account in which no renewal is overdue, so that no result depends on when the worker last ran.
    pub(super) async fn lock(&self, caller: &Caller, locator: &Locator) -> Result<Locked> {
        loop {
            let locked = self.accounts.lock(caller, locator).await?;
            if !upkeep::has_overdue_renewal(&locked.account) {
                return Ok(locked);
            }

            drop(locked);
            self.attend(caller, locator, Asking::WhatIsDue).await?;
        }
    }

    /// Reads an account as it would be after any overdue renewal, and writes nothing.
    pub(super) async fn read_as_if_up_to_date(&self, caller: &Caller, locator: &Locator) -> Result<Account> {
        let mut account = self.accounts.read(caller, locator).await?;
        upkeep::catch_up(&mut account)?;

        Ok(account)
    }

    /// As [`Self::read_as_if_up_to_date`], under a lock that is never committed.
    pub(super) async fn lock_as_if_up_to_date(&self, caller: &Caller, locator: &Locator) -> Result<Locked> {
        let mut locked = self.accounts.lock(caller, locator).await?;
        upkeep::catch_up(&mut locked.account)?;

        Ok(locked)
    }

    /// Commits, makes the provider calls that follow, and returns the account as it then stands.
    pub(super) async fn commit_and_call(&self, locked: Locked, wanted: &Locator) -> Result<Account> {
        self.call_providers(locked.commit().await?, wanted).await
    }

    /// Makes the calls that follow from a commit, and returns the account as it then stands.
    pub(super) async fn call_providers(&self, mut account: Account, wanted: &Locator) -> Result<Account> {
        if account.payments_to_call.is_empty() {
            return Ok(account);
        }

        self.accounts.make_calls(&mut account).await?;
        self.accounts.read(&Caller::of(account.merchant.id), wanted).await
    }

    /// Does all that is due, in the order of time. Payments are asked about first, each of them once.
    pub(super) async fn attend(&self, caller: &Caller, locator: &Locator, asking: Asking) -> Result<()> {
        let mut asked = Vec::new();

        loop {
            let mut locked = self.accounts.lock(caller, locator).await?;

            let account = if next_to_check(&locked.account, asking, &asked).is_some() {
                drop(locked.lock);
                self.check_payments(locked.account, asking, &mut asked).await?
            } else if upkeep::take_step(&mut locked.account)? {
                let mut account = locked.commit().await?;
                asked.extend(&account.payments_to_call);
                self.accounts.make_calls(&mut account).await?;
                account
            } else {
                return Ok(());
            };

            if !upkeep::has_step_due(&account) {
                return Ok(());
            }
        }
    }

    /// Each answer is settled under a lock, so the account that it leaves is fresh enough for the next question.
    async fn check_payments(
        &self,
        mut account: Account,
        asking: Asking,
        asked: &mut Vec<PaymentId>,
    ) -> Result<Account> {
        while let Some(id) = next_to_check(&account, asking, asked) {
            asked.push(id);
            account = self.accounts.check(&account, id).await?.account;
        }

        Ok(account)
    }

    /// Writes a customer's billing job again, at the time that follows from their records.
    pub(super) async fn replan(&self, caller: &Caller, locator: &Locator) -> Result<()> {
        let mut locked = self.accounts.lock(caller, locator).await?;
        upkeep::replan(&mut locked.account);

        self.commit_and_call(locked, locator).await.map(drop)
    }

    /// Takes one step for each of a merchant's customers in one transaction, so that they share a turn at the
    /// invoice counter. Whoever is locked, has a payment to ask about, or cannot take their step is left for `attend`.
    pub(super) async fn step_together(&self, merchant: MerchantId, customers: &[CustomerId]) -> Result<Vec<Account>> {
        let Some(shared) = &self.accounts.shared else {
            let (states, mut lock) = self.accounts.store.lock_free(merchant, customers).await?;
            let mut accounts = self.step_each(states, lock.as_mut()).await?;

            return commit_all(&mut accounts, lock).await.map(|()| accounts);
        };

        let locators: Vec<_> = customers.iter().copied().map(Locator::Customer).collect();
        let (states, mut lock) = shared.lock_each(merchant, &locators).await?;
        let mut accounts = self.step_each(states.into_iter().flatten().collect(), lock.as_mut()).await?;

        commit_shared(&mut accounts, lock).await.map(|()| accounts)
    }

    /// The accounts that could take their step.
    async fn step_each(&self, states: Vec<State>, lock: &mut dyn Lock) -> Result<Vec<Account>> {
        let mut accounts: Vec<_> = states.into_iter().map(|state| self.accounts.at_present(state)).collect();

        accounts.retain(|account| upkeep::payments_to_check(account, Asking::WhatIsDue).is_empty());
        for account in &mut accounts {
            read_use(account, Source::Lock(lock), Detail::Stretches).await?;
        }

        accounts.retain_mut(|account| matches!(upkeep::take_step(account), Ok(true)));
        Ok(accounts)
    }

    /// Makes the calls that follow from `step_together`, and does whatever else is due.
    pub(super) async fn carry_on(&self, mut account: Account) -> Result<()> {
        let caller = Caller::of(account.merchant.id);
        let locator = Locator::Customer(account.customer.id);
        if self.accounts.clock.now().duration_since(account.now.real) > FRESH_FOR {
            return self.attend(&caller, &locator, Asking::Everything).await;
        }

        self.accounts.make_calls(&mut account).await?;
        if upkeep::has_step_due(&account) {
            self.attend(&caller, &locator, Asking::WhatIsDue).await?;
        }

        Ok(())
    }
}

fn next_to_check(account: &Account, asking: Asking, asked: &[PaymentId]) -> Option<PaymentId> {
    upkeep::payments_to_check(account, asking).into_iter().find(|id| !asked.contains(id))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::port::{Outcome, Report};
    use crate::service::builders::Mocks;
    use crate::workflow::builders::awaiting_checkout;

    #[tokio::test]
    async fn a_customer_is_locked_once_to_begin_and_once_for_each_answer() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(awaiting_checkout());
        mocks.cards.expect_inspect().once().return_const(Ok(Report::new(Outcome::Open(None), None)));
        let upkeep = mocks.into_services().jobs.upkeep;

        upkeep.attend(&Caller::of(MERCHANT), &stored.locator(), Asking::Everything).await.unwrap();

        assert_eq!(stored.times_locked(), 2);
    }
}
