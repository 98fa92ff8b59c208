//! The merchant adds to a customer's balance, or takes from it.

use rust_decimal::Decimal;

use super::account::Account;
use super::{invoice, ledger};
use crate::model::{
    Billed, Book, Charge, EventKind, InvoiceKind, Line, LineKind, Lots, Posting, Subject, Subscription,
};
use crate::pricing;
use crate::value::{Currency, Invalid, Money, Refusal, Result, SubscriptionId, input};

/// An amount to put on a balance.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Adjustment {
    pub currency: Currency,
    /// In major units. A negative one is taken off.
    pub amount: Decimal,
    pub reason: String,
}

impl Adjustment {
    pub fn new(currency: Currency, amount: Decimal, reason: impl Into<String>) -> Self {
        Self { currency, amount, reason: reason.into() }
    }
}

/// `host` is the subscription under which money that the customer has paid is booked, if some of that is taken.
pub(super) fn adjust(account: &mut Account, host: Option<SubscriptionId>, asked: &Adjustment) -> Result<()> {
    let amount = Money::from_decimal("amount", asked.amount, asked.currency)?;
    let reason = input::text("reason", &asked.reason, 255)?;
    if amount.is_zero() {
        return Err(Invalid::new("amount", "is zero; send more to add to the balance, or less to take from it").into());
    }

    if amount.is_positive() {
        let customer = account.edit_customer();
        customer.lots.add(Lots::of(None, amount))?;
        customer.goodwill.add(Lots::of(None, amount))?;
    } else {
        take(account, host, -amount, &reason)?;
    }

    let customer = account.customer.id;
    ledger::transfer(account, Posting::BalanceAdjusted, customer.0, amount, Book::Goodwill, Book::Balance)?;
    account.raise(EventKind::BalanceAdjusted, Subject::Balance(amount, reason));

    if amount.is_positive() { meet_one_offs(account) } else { Ok(()) }
}

/// An overdue one-off invoice may have no retry left. Debts that shut a subscription need the money more.
fn meet_one_offs(account: &mut Account) -> Result<()> {
    if account.subscriptions.iter().any(Subscription::is_in_arrears) {
        return Ok(());
    }

    for id in account.invoices.ids(|invoice| invoice.kind == InvoiceKind::OneOff && invoice.is_overdue()) {
        let owed = account.invoices.get(id)?.outstanding();
        let is_covered = !owed.minus(account.customer.balance(owed.currency()))?.is_positive();

        if is_covered && !invoice::is_being_paid(account, id)? {
            invoice::take_balance(account, id)?;
        }
    }

    Ok(())
}

/// Goodwill goes first. A payment's money must stay somewhere that a refund can find it, so it pays for a charge.
fn take(account: &mut Account, host: Option<SubscriptionId>, wanted: Money, reason: &str) -> Result<()> {
    let currency = wanted.currency();
    pricing::part_of(account.customer.balance(currency), Some(wanted), "is on the balance")?;

    let mut taken = account.edit_customer().lots.draw(wanted);
    let goodwill = taken.withdraw_goodwill(currency);
    account.edit_customer().goodwill.draw(goodwill);
    if taken.is_empty() {
        return Ok(());
    }

    let host = host.ok_or(Refusal::NoSubscriptionInCurrency(currency))?;
    let line = Line::untaxed(LineKind::Charge, reason, String::new(), taken.total(currency)?);
    let mut charge = Charge::new(host, &line, line.amount, Billed::Elsewhere, account.now);
    charge.record_paid(&taken, None)?;
    account.charges.add(charge);

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, exactly, refusal, usd};
    use crate::workflow::builders::paid_month;

    fn adjusted(account: &mut Account, amount: &str) -> Result<()> {
        adjust(account, Some(account.subscription().id), &Adjustment::new(currency("USD"), exactly(amount), "Outage"))
    }

    #[test]
    fn what_is_taken_is_goodwill_first_and_never_more_than_the_balance() {
        let mut account = paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16");
        adjusted(&mut account, "10").unwrap();

        adjusted(&mut account, "-25").unwrap();

        assert_eq!((account.balance(), account.book("goodwill")), (usd("35.00"), usd("-15.00")));
        assert!(account.customer.goodwill.is_empty());
        assert!(matches!(refusal(adjusted(&mut account, "-35.01")), Refusal::ExceedsRemainder(_)));
    }
}
