//! Rebuilds the charges and lots of an account that format 1 stored, which kept only totals.
//!
//! No balance and no document changes. The steps are:
//!
//! 1. `lines` reads what the invoices and the unbilled lines sold and credited, in the order in which it happened.
//! 2. `sales` makes a charge of each sale, and takes the credit notes, voids and unused time from them.
//! 3. `money` puts what is owed on those charges, and shares out the payments among them and the balance.
//!    It takes from them the `claims`: what went back from a payment and is on no charge yet.
//! 4. `overpaid` finds refunds that left the same money on the balance.
//!
//! Format 1 did not record which payment paid for what, so a payment is taken to have paid its own invoice first, and
//! then the oldest charge that nothing else pays for. Whatever no payment explains is goodwill.

mod claims;
mod draft;
mod lines;
mod links;
mod money;
mod overpaid;
mod sales;
mod subscriptions;
mod timeline;

use jiff::Timestamp;

use self::draft::Drafts;
use super::account::Account;
use super::commit;
use crate::model::{CreditEntry, CreditNote, Links, Transaction};
use crate::port::{Commit, Providers, State};
use crate::value::{Result, WebUrl};

/// Everything that format 1 stored of one customer, closed records too.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Format1 {
    pub state: State,
    pub credit_notes: Vec<CreditNote>,
    /// Oldest first.
    pub ledger: Vec<Transaction>,
    /// The entries that added credits, oldest first.
    pub credits: Vec<CreditEntry>,
}

impl Format1 {
    pub fn new(state: State) -> Self {
        Self { state, credit_notes: Vec::new(), ledger: Vec::new(), credits: Vec::new() }
    }

    /// The write that brings the account to the present format. `now` is the real time.
    pub fn upgrade(self, now: Timestamp) -> Result<Option<Commit>> {
        // No event is raised, so no link is ever made.
        let links = Links::new(&WebUrl::ours(String::new()));
        let mut account = Account::new(self.state, now, Providers::default(), links);

        subscriptions::upgrade(&mut account)?;

        let billed = lines::read(&mut account)?;
        let mut drafts = Drafts::new(&account)?;
        let claims = sales::replay(&account, &mut drafts, &billed, &self.credit_notes)?;
        money::share_out(&mut account, &mut drafts, claims, &self.ledger)?;

        let overpaid = overpaid::total(&account, &drafts, &self.ledger)?;
        if !overpaid.is_empty() {
            account.edit_customer().overpaid = overpaid;
        }

        for charge in drafts.charges {
            account.charges.add(charge);
        }
        links::link_packs(&mut account, &self.credits)?;
        links::link_cards(&mut account, &self.ledger)?;

        commit::take(&mut account)
    }
}

#[cfg(test)]
mod tests;
