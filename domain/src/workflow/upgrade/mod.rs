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
//!
//! Two modules are apart from those steps. `arrears` adds what format 3 keeps of an unpaid subscription, and `counters`
//! what format 4 counts of credits.

mod arrears;
mod claims;
mod counters;
mod draft;
mod lines;
mod links;
mod money;
mod overpaid;
mod reports;
mod sales;
mod subscriptions;
mod timeline;

use jiff::Timestamp;

pub use self::arrears::add_arrears;
use self::draft::Drafts;
use super::account::Account;
use super::commit;
use crate::model::{CreditEntry, CreditNote, Links, Transaction};
use crate::port::{Commit, Providers, State};
use crate::value::{Result, WebUrl};
pub use counters::add_credit_counts;
pub use reports::Unreported;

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
mod tests {
    //! Each account is made by today's workflows, and then loses what format 1 did not store.

    use super::*;
    use crate::model::builders::charge_of;
    use crate::model::{ChangeTarget, Collection, Line, Lots, Reach, Refund, RefundState, Totals};
    use crate::port::StoredMerchant;
    use crate::pricing::builders::{at_once, to_plan, to_seats};
    use crate::value::Money;
    use crate::value::builders::{currency, usd};
    use crate::workflow::builders::paid_month;

    fn in_format_1(account: &Account) -> Format1 {
        let merchant = StoredMerchant { merchant: account.merchant.clone(), clock: Some(account.now.billing) };
        let mut state = State::new(merchant, account.customer.clone());
        state.customer.lots = Lots::default();
        state.subscriptions = account.subscriptions.iter().cloned().collect();
        state.changes = account.changes.iter().cloned().collect();
        state.invoices = account.invoices.iter().cloned().collect();
        state.payments = account.payments.iter().cloned().collect();

        for subscription in &mut state.subscriptions {
            subscription.deferred_credit = Lots::default();
        }

        let journal = account.journal.clone();
        Format1 { state, credit_notes: journal.credit_notes, ledger: journal.ledger, credits: Vec::new() }
    }

    fn upgraded(account: &Account) -> Commit {
        in_format_1(account).upgrade(account.now.real).unwrap().unwrap()
    }

    /// What is left of each charge, oldest first.
    fn remaining(commit: &Commit) -> Vec<Money> {
        commit.charges.iter().map(|charge| charge.within(Reach::Whole).unwrap()).collect()
    }

    fn change_on(account: Account, date: &str, target: ChangeTarget, collection: Collection) -> Account {
        let mut account = account.on(date);
        account.request(at_once(target), collection).unwrap();

        account
    }

    /// Refunds the first payment as format 1 could: part from the balance, and the rest with a note on its own invoice.
    fn refund_on(account: Account, date: &str, amount: &str, from_balance: &str) -> Account {
        let mut account = account.on(date);
        let (amount, from_balance) = (usd(amount), usd(from_balance));
        let payment = account.payments.ids(|_| true)[0];

        let refund = Refund { from_balance, state: RefundState::Succeeded, ..Refund::new(amount, account.now) };
        account.payments.edit(payment).unwrap().refunds.push(refund);
        for balance in &mut account.customer.balances {
            balance.draw(from_balance);
        }

        let noted = amount.minus(from_balance).unwrap();
        let lines = vec![Line { amount: noted, ..charge_of("1") }];
        let totals = Totals::of(currency("USD"), &lines).unwrap();
        let invoice = account.invoices.iter().next().unwrap();
        let note = CreditNote::new(invoice, lines, totals, None, &account.merchant, account.now);
        account.journal.credit_notes.push(note);

        account
    }

    #[test]
    fn credit_on_the_balance_remembers_its_payment() {
        let account = paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16");

        let commit = upgraded(&account);

        assert_eq!(commit.customer.lots, Lots::of(Some(account.last_payment().id), usd("50.00")));
        assert_eq!(remaining(&commit), [usd("50.00")]);
        assert!(commit.customer.overpaid.is_empty() && commit.ledger.is_empty() && commit.events.is_empty());
    }

    #[test]
    fn removed_seats_came_from_the_newest_charge_first() {
        let account = change_on(paid_month("team", 10), "2027-04-16", to_seats(15), Collection::External);
        let account = change_on(account, "2027-04-25", to_seats(8), Collection::External);

        // For six days of thirty, five seats at $7 left the newer charge and two the older.
        assert_eq!(remaining(&upgraded(&account)), ["67.20", "10.50"].map(usd));
    }

    #[test]
    fn a_deferred_charge_is_owed_and_deferred_credit_is_its_payments() {
        let more = change_on(paid_month("team", 10), "2027-04-16", to_seats(15), Collection::NextInvoice);
        let fewer = change_on(paid_month("team", 10), "2027-04-16", to_seats(5), Collection::NextInvoice);

        assert_eq!(upgraded(&more).charges[1].unpaid(), Ok(usd("17.50")));
        assert_eq!(
            upgraded(&fewer).subscriptions[0].deferred_credit,
            Lots::of(Some(fewer.last_payment().id), usd("17.50"))
        );
    }

    #[test]
    fn a_refund_that_left_its_credit_on_the_balance_has_overpaid() {
        let account = paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16");
        let account = refund_on(account, "2027-04-17", "30.00", "0");

        assert_eq!(upgraded(&account).customer.overpaid, [usd("30.00")]);
    }

    #[test]
    fn a_refund_that_left_its_credit_waiting_for_the_renewal_has_overpaid() {
        let account = change_on(paid_month("team", 10), "2027-04-16", to_seats(5), Collection::NextInvoice);
        let account = refund_on(account, "2027-04-17", "20.00", "0");

        assert_eq!(upgraded(&account).customer.overpaid, [usd("17.50")]);
    }

    #[test]
    fn a_whole_refund_after_a_downgrade_has_overpaid_nobody() {
        // The credit of $50 paid $5 for the new plan, and left $45 on the balance.
        let account = change_on(paid_month("hundred", 1), "2027-04-16", to_plan("ten"), Collection::External);
        let account = refund_on(account, "2027-04-17", "100.00", "45.00");

        let commit = upgraded(&account);

        assert!(commit.customer.overpaid.is_empty() && commit.customer.goodwill.is_empty());
        assert_eq!(remaining(&commit), ["0", "0"].map(usd));
    }

    #[test]
    fn money_that_was_given_twice_and_then_spent_is_still_named() {
        let account = change_on(paid_month("hundred", 1), "2027-04-16", to_plan("ten"), Collection::External);
        let account = refund_on(account, "2027-04-17", "100.00", "0").on("2027-05-01");

        let commit = upgraded(&account);

        // May was paid from the balance after the refund, so the refund takes nothing from it.
        assert_eq!(commit.customer.overpaid, [usd("45.00")]);
        assert_eq!(remaining(&commit)[2], usd("10.00"));
    }

    #[test]
    fn a_line_belongs_to_its_invoices_own_change_before_a_deferred_one() {
        // The first change and the last each credit all of `hundred`, in the same words.
        let account = change_on(paid_month("hundred", 1), "2027-04-01", to_plan("ten"), Collection::NextInvoice);
        let account = change_on(account, "2027-04-01", to_plan("hundred"), Collection::External);
        let account = change_on(account, "2027-04-01", to_plan("tried"), Collection::External);

        let commit = upgraded(&account);

        assert!(commit.customer.overpaid.is_empty());
        assert_eq!(remaining(&commit), ["0", "0", "0", "120"].map(usd));
    }
}
