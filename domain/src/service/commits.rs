//! Numbers and writes the accounts that one lock holds, all or none.
//!
//! Numbering comes as late as it can, since a counter is shared by all of a merchant's customers and stays locked until
//! the commit.

use std::ops::Range;

use crate::model::Series;
use crate::port::{Commit, Lock, SharedLock};
use crate::value::Result;
use crate::workflow::{Account, commit, upkeep};

pub(super) async fn commit_all(accounts: &mut [Account], lock: Box<dyn Lock>) -> Result<()> {
    Begun::of(accounts)?.finish(lock).await
}

/// As [`commit_all`], but all that needs no number is written first.
pub(super) async fn commit_shared(accounts: &mut [Account], mut lock: Box<dyn SharedLock>) -> Result<()> {
    let begun = Begun::of(accounts)?;
    lock.write_ahead(&begun.commits).await?;

    begun.finish(lock).await
}

/// The accounts that have changed, and in the same order their commits, which still lack whatever shows a number.
struct Begun<'a> {
    accounts: Vec<&'a mut Account>,
    commits: Vec<Commit>,
}

impl<'a> Begun<'a> {
    fn of(accounts: &'a mut [Account]) -> Result<Self> {
        let mut begun = Self { accounts: Vec::new(), commits: Vec::new() };

        for account in accounts {
            upkeep::follow_up(account)?;

            if let Some(commit) = commit::begin(account)? {
                begun.accounts.push(account);
                begun.commits.push(commit);
            }
        }

        Ok(begun)
    }

    async fn finish(mut self, mut lock: Box<dyn Lock>) -> Result<()> {
        if self.commits.is_empty() {
            return Ok(());
        }

        let mut invoice_numbers = self.take_numbers(lock.as_mut(), Series::Invoice).await?;
        let mut note_numbers = self.take_numbers(lock.as_mut(), Series::CreditNote).await?;

        for (account, commit) in self.accounts.into_iter().zip(&mut self.commits) {
            commit::number_documents(account, &mut invoice_numbers, &mut note_numbers)?;
            commit::complete(account, commit)?;
        }

        Ok(lock.commit(self.commits).await?)
    }

    async fn take_numbers(&self, lock: &mut dyn Lock, series: Series) -> Result<Range<i64>> {
        let count = self.accounts.iter().map(|account| commit::numbers_needed(account, series)).sum::<usize>() as i64;
        if count == 0 {
            return Ok(0..0);
        }

        let last = lock.take_numbers(series, count).await?;
        Ok(last + 1 - count..last + 1)
    }
}
