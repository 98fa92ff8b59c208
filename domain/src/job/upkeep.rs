//! Brings one customer up to date, for the worker and ahead of any request that changes them.

use super::take_step;
use crate::{
    Result,
    access::Caller,
    account::{Account, Accounts, Locator, Locked},
    payment::Payment,
};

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
            let (now, step_due) = (locked.account.now.real, locked.account.has_step_due());
            let due = |payment: &Payment| {
                payment.next_check.is_some_and(|at| ask_all || at <= now || (step_due && payment.is_undecided()))
            };
            if let Some(id) =
                locked.account.payments.ids(|payment| due(payment) && !asked.contains(&payment.id)).first().copied()
            {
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
}
