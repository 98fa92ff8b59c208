//! What a subscription has overdue, and what it takes to put that right. Nothing here changes anything.

use jiff::Timestamp;

use super::account::Account;
use crate::model::{Card, Invoice, InvoiceKind, ProviderProfile, Status, Subscription};
use crate::pricing;
use crate::value::{Money, Result, SubscriptionId};

/// Where a subscription stands that is past due or suspended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overdue {
    /// What makes it active again. Once it is suspended, that includes the new period.
    pub amount_due: Money,
    /// When it became past due, or was suspended.
    pub since: Timestamp,
    pub grace_ends_at: Timestamp,
    /// When the balance and the saved card are next tried, or the payer is next reminded.
    pub next_retry_at: Option<Timestamp>,
}

/// There is no answer for a subscription that is neither past due nor suspended.
pub fn overdue(account: &Account, subscription: &Subscription) -> Result<Option<Overdue>> {
    let Some(arrears) = subscription.arrears.filter(|_| subscription.is_open()) else { return Ok(None) };

    let amount_due = match subscription.status {
        Status::Suspended => amount_to_reinstate(account, subscription)?,
        _ => amount_overdue(account, subscription)?,
    };
    let next_retry_at = dunned_debts(account, subscription.id).filter_map(|debt| debt.dunning.next_step).min();

    let oldest_debt = dunned_debts(account, subscription.id).next().filter(|_| subscription.status == Status::PastDue);
    let since = oldest_debt.map_or(arrears.grace_ends_at, |debt| debt.due_at);

    Ok(Some(Overdue { amount_due, since, grace_ends_at: arrears.grace_ends_at, next_retry_at }))
}

/// The overdue invoices that are held against a subscription, oldest first.
pub(super) fn dunned_debts(account: &Account, id: SubscriptionId) -> impl Iterator<Item = &Invoice> {
    account.invoices.iter().filter(move |invoice| invoice.is_dunned_for(id))
}

/// The invoice that a subscription's payer is asked for first: one that is held against it, or else any that it owes.
pub(super) fn oldest_debt(account: &Account, id: SubscriptionId) -> Option<&Invoice> {
    let any_debt =
        account.invoices.iter().find(|invoice| invoice.is_debt_of(id) && invoice.kind != InvoiceKind::OneOff);

    dunned_debts(account, id).next().or(any_debt)
}

fn amount_overdue(account: &Account, subscription: &Subscription) -> Result<Money> {
    let debts = dunned_debts(account, subscription.id);

    Ok(Money::sum(subscription.currency(), debts.map(Invoice::outstanding))?)
}

/// Whether the balance leaves nothing to ask of the payer of a subscription that is past due.
pub(super) fn is_met_by_balance(account: &Account, subscription: &Subscription) -> Result<bool> {
    let balance = account.customer.balance(subscription.currency());
    if subscription.status != Status::PastDue || !balance.is_positive() || is_being_charged(account, subscription.id) {
        return Ok(false);
    }

    is_too_little_to_ask(account, subscription, amount_overdue(account, subscription)?.minus(balance)?)
}

/// Whether an amount is nothing, or less than the subscription's provider takes.
pub(super) fn is_too_little_to_ask(account: &Account, subscription: &Subscription, owed: Money) -> Result<bool> {
    if !owed.is_positive() {
        return Ok(true);
    }

    match provider_of(account, subscription).and_then(|provider| provider.limits(owed.currency())) {
        Some(limits) => Ok(pricing::collectable(owed, limits)?.is_zero()),
        None => Ok(false),
    }
}

/// The provider through which a subscription's debts are collected: that of its card, else its own or the default.
pub(super) fn provider_of<'a>(account: &'a Account, subscription: &Subscription) -> Option<&'a ProviderProfile> {
    let method = account.card_for(subscription.card, subscription.currency());
    let named = method.map(|method| &method.provider).or(subscription.provider.as_ref());

    account.provider_for(named, subscription.currency()).ok()
}

/// A card that needs its holder is kept from that one invoice. A final decline keeps it from all, while that one is open.
pub(super) fn is_barred(account: &Account, invoice: &Invoice, card: &Card) -> bool {
    invoice.dunning.spares_cards || invoice.bars(card) || is_refused_for_good(account, card)
}

/// Whether a card's bank has said, of an invoice that is still open, not to try the card again.
pub(super) fn is_refused_for_good(account: &Account, card: &Card) -> bool {
    account.invoices.iter().any(|invoice| invoice.has_final_decline_of(card))
}

/// Whether a saved card is being charged for one of a subscription's invoices.
pub(super) fn is_being_charged(account: &Account, id: SubscriptionId) -> bool {
    account.payments.iter().any(|payment| payment.is_charging_for(id))
}

/// All that a suspended subscription has overdue, with the invoice that its return brings, less the balance.
pub(super) fn amount_to_reinstate(account: &Account, subscription: &Subscription) -> Result<Money> {
    let balance = account.customer.balance(subscription.currency());

    Ok(account.upcoming_invoice(subscription)?.due_with(dunned_debts(account, subscription.id), balance)?)
}

/// The subscription that an invoice keeps suspended, if it does.
pub(super) fn suspended_by<'a>(account: &'a Account, invoice: &Invoice) -> Option<&'a Subscription> {
    let subscription = account.subscriptions.get(invoice.subscription).ok()?;

    (subscription.is_suspended_for_debt() && invoice.is_dunned_for(subscription.id)).then_some(subscription)
}

/// What a payer is asked for an invoice. Where it keeps a subscription suspended, one payment reinstates that.
pub(super) fn amount_to_pay(account: &Account, invoice: &Invoice) -> Result<Money> {
    match suspended_by(account, invoice) {
        Some(subscription) => amount_to_reinstate(account, subscription),
        None => Ok(invoice.outstanding()),
    }
}

/// Whether the subscription that an invoice keeps suspended has been paid for, or is being charged for.
pub(super) fn is_being_reinstated(account: &Account, invoice: &Invoice) -> bool {
    let Some(subscription) = suspended_by(account, invoice) else { return false };
    is_being_charged(account, subscription.id) || account.journal.to_reinstate.contains(&subscription.id)
}

/// Whether the invoice for a subscription's present period is overdue.
pub(super) fn is_period_overdue(account: &Account, subscription: &Subscription) -> bool {
    invoice_for_period(account, subscription).is_some_and(Invoice::is_overdue)
}

/// The invoice for a subscription's present period, while that is open.
pub(super) fn invoice_for_period<'a>(account: &'a Account, subscription: &Subscription) -> Option<&'a Invoice> {
    let id = subscription.current.as_ref()?.cover.invoice()?;

    account.invoices.get(id).ok().filter(|invoice| invoice.is_open())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::paid_outside;

    fn overdue_on(date: &str, has_access: bool) -> Option<Overdue> {
        let account = paid_outside("hundred", 1).billing(|billing| billing.access_while_past_due = has_access).on(date);

        overdue(&account, account.subscription()).unwrap()
    }

    #[test]
    fn while_past_due_it_is_the_invoice_with_the_next_retry_and_the_end_of_grace() {
        let expected = Overdue {
            since: day("2027-05-01"),
            amount_due: usd("100.00"),
            grace_ends_at: day("2027-05-15"),
            next_retry_at: Some(day("2027-05-06")),
        };

        assert_eq!(overdue_on("2027-04-30", false), None);
        assert_eq!(overdue_on("2027-05-05", false), Some(expected));
    }

    #[test]
    fn once_suspended_it_is_the_days_with_access_and_a_new_period_whatever_the_date() {
        for date in ["2027-05-15", "2028-01-01"] {
            assert_eq!(overdue_on(date, false).unwrap().amount_due, usd("100.00"));
            assert_eq!(overdue_on(date, true).unwrap().amount_due, usd("145.16"));
        }
    }
}
