//! Applying a change: billing it, and giving its terms effect.

use super::close::close;
use super::footprint::Before;
use super::period::take_effect;
use super::reschedule;
use crate::model::{Change, Charge, Closure, Collection, Effect, EventKind, OwedOn, Quote, Status, Subscription};
use crate::pricing::{self, Bill, Regrant, Role, Take, Turn};
use crate::value::{ChangeId, InvoiceId, PaymentId, Refusal, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::subscription::Ending;
use crate::workflow::{charge, credit, invoice, subscription};

/// Whether a pending change can still be applied as it was quoted.
pub(crate) fn still_fits(account: &Account, id: ChangeId) -> Result<bool> {
    let change = account.changes.get(id)?;
    let subscription = account.subscriptions.get(change.subscription)?;

    let is_unrevised = change.is_pending() && subscription.revision == change.quote.revision;
    let has_room = subscription.require_room(change.quote.terms.seats).is_ok();

    // A lost dispute since the quote may have made the time that it gives credit for owed again.
    let credits_a_debt = change.quote.credit.is_positive() && has_time_that_is_due(account, subscription);

    let particulars = &change.quote.particulars;
    let is_outdated = particulars.billing_date.or(particulars.trial_end).is_some_and(|end| end <= account.now.billing);
    if !is_unrevised || !has_room || credits_a_debt || is_outdated {
        return Ok(false);
    }

    let debt_reduced = account.bill_of(id)?.map(|bill| bill.debt_reduced(change.quote.currency())).transpose()?;

    Ok(debt_reduced == Some(change.quote.settlement.debt_reduced()))
}

/// Whether the present terms are owed on an invoice that is due.
fn has_time_that_is_due(account: &Account, subscription: &Subscription) -> bool {
    let charges = account.position(subscription).charges;
    let mut due = account.invoices.iter().filter(|invoice| !invoice.is_within_terms());

    due.any(|invoice| charges.iter().any(|charge| charge.owed_on(OwedOn::Invoice(invoice.id)).is_positive()))
}

/// Bills a change and gives it effect. Whatever was due has been taken by `payment`.
pub(crate) fn apply(account: &mut Account, id: ChangeId, payment: Option<PaymentId>) -> Result<()> {
    let change = account.changes.get(id)?.clone();
    let quote = &change.quote;
    let mut bill = account.bill_of(id)?.ok_or(Refusal::QuoteStale)?;
    let before = Before::of(account, id)?;
    let still_scheduled = reschedule::narrow(account, id)?;

    let mut subscription = change.subscription;
    if account.subscriptions.get(subscription)?.currency() != quote.currency() {
        subscription = subscription::replace(account, subscription, Ending::Plain, quote.effective_at)?;
    }

    let ends_pause = account.subscriptions.get(subscription)?.is_paused();
    let applied = account.changes.edit(id)?;
    applied.mark_applied(account.now.billing)?;
    applied.subscription = subscription;

    let regrants = regrants_for(account, subscription, quote)?;
    set_terms(account, subscription, &change, payment)?;
    let relief = relieve_invoices(account, id, &mut bill)?;
    let invoice = book(account, id, bill)?;
    take_effect(account, subscription, quote, invoice)?;
    if let Some(invoice) = invoice.filter(|_| !change.on_account) {
        invoice::pay_and_close(account, invoice, payment)?;
    }

    account.raise(EventKind::ChangeApplied, id);
    account.raise(EventKind::SubscriptionUpdated, subscription);
    if ends_pause {
        account.raise(EventKind::SubscriptionUnpaused, subscription);
    }

    if matches!(quote.effect, Effect::Restart | Effect::Trial { .. }) {
        subscription::invoice_overage(account, subscription)?;
    }
    if let Some(regrants) = regrants {
        // A first period, or a month of credits, may have begun since the quote.
        let start = account.subscriptions.get(subscription)?.running()?.grant_span().start;
        credit::regrant(account, subscription, regrants, start.max(quote.effective_at))?;
    }

    if let Some(planned) = still_scheduled {
        reschedule::retarget(account, subscription, planned, quote, Collection::default())?;
    }

    if let Some(before) = before {
        before.record(account, id)?;
    }

    let mut debts = relief.into_iter().chain(invoice.filter(|_| change.on_account));
    debts.try_for_each(|debt| invoice::collect(account, debt))
}

/// Applies a change whose amount the provider has refused as too small, and carries that amount.
pub(crate) fn apply_carried(account: &mut Account, id: ChangeId) -> Result<()> {
    if !still_fits(account, id)? {
        return close(account, id, Closure::Expired);
    }

    let quote = &mut account.changes.edit(id)?.quote;
    quote.settlement = pricing::all_carried(quote.settlement)?;

    apply(account, id, None)
}

/// How a change moves the pools, worked out while the old terms stand. A change in a trial moves none.
fn regrants_for(account: &Account, id: SubscriptionId, quote: &Quote) -> Result<Option<Vec<Regrant>>> {
    let subscription = account.subscriptions.get(id)?;
    let restarts = quote.effect != Effect::Amend;

    let turn = Turn::of_change(
        &subscription.terms,
        &quote.terms,
        restarts,
        quote.switch_credit,
        quote.particulars.billing_date,
    );
    let turn = turn.filter(|_| restarts || subscription.status != Status::Trialing);

    turn.map(|turn| pricing::regrants(account.subscriber(subscription), turn, quote.effective_at)).transpose()
}

/// Sets the new terms and discount, and remembers for later checkouts which provider was paid through.
fn set_terms(account: &mut Account, id: SubscriptionId, change: &Change, payment: Option<PaymentId>) -> Result<()> {
    let payment = payment.map(|id| account.payments.get(id)).transpose()?;
    let paid_through = payment.map(|payment| &payment.provider).filter(|provider| !provider.is_external());

    let subscription = account.subscriptions.edit(id)?;
    subscription.terms = change.quote.terms.clone();
    subscription.set_discount(change.quote.discount.clone());
    if let Some(provider) = paid_through.or(change.provider.as_ref()) {
        subscription.provider = Some(provider.clone());
    }

    Ok(())
}

/// Credit for time that is invoiced and not yet paid comes off that invoice, by way of one of its own.
fn relieve_invoices(account: &mut Account, id: ChangeId, bill: &mut Bill) -> Result<Option<InvoiceId>> {
    let change = account.changes.get(id)?;
    let subscription = account.subscriptions.get(change.subscription)?;

    let is_invoiced = |take: &Take| account.charges.get(take.charge).is_ok_and(Charge::is_owed_on_an_invoice);
    let may_relieve = change.on_account || !has_time_that_is_due(account, subscription);
    if !may_relieve || !bill.takes().iter().any(is_invoiced) {
        return Ok(None);
    }

    invoice::issue_adjustment(account, subscription.id, &bill.split_off_debt_relief())
}

/// Books the change's lines on an invoice, or leaves them for the next one.
fn book(account: &mut Account, id: ChangeId, mut bill: Bill) -> Result<Option<InvoiceId>> {
    let change = account.changes.get(id)?;
    let (subscription, offer) = (change.subscription, change.invoice);

    let has_own_lines = bill.entries.iter().any(|entry| !matches!(entry.role, Role::DebtRelief(_)));
    if offer.is_none() && (pricing::is_deferred(change)? || !has_own_lines) {
        charge::defer(account, subscription, &bill)?;
        return Ok(None);
    }

    charge::defer(account, subscription, &bill.split_off_debt_relief())?;

    let invoice = match offer {
        Some(offer) => offer,
        None => invoice::issue_for_change(account, id, &bill)?,
    };
    invoice::book_change(account, invoice, subscription, &bill)?;

    Ok(Some(invoice))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{ChangeTarget, Collection};
    use crate::pricing::builders::{at_once, to_plan, to_seats};
    use crate::value::builders::{currency, day, usd};
    use crate::value::{Interval, Period};
    use crate::workflow::builders::paid_outside;
    use crate::workflow::cancel::Cancel;

    #[test]
    fn a_change_of_interval_cuts_the_period_short_and_starts_a_new_one() {
        let mut account = paid_outside("hundred", 1).on("2027-04-16");
        // April's period was stored long ago.
        account.journal.periods.clear();

        account
            .request(ChangeTarget { interval: Some(Interval::Year), ..ChangeTarget::default() }, Collection::External)
            .unwrap();

        assert_eq!(account.journal.shortened_periods[0].period.end, day("2027-04-16"));
        assert_eq!(account.subscription().period(), Some(Period { start: day("2027-04-16"), end: day("2028-04-16") }));
        assert_eq!(account.last_invoice().totals.total, usd("950.00"));
    }

    #[test]
    fn an_immediate_downgrade_puts_its_credit_on_the_balance() {
        let mut account = paid_outside("hundred", 1).on("2027-04-16");

        account.request(at_once(to_plan("ten")), Collection::Checkout).unwrap();

        assert_eq!((account.balance(), account.book("revenue")), (usd("45.00"), usd("-55.00")));
    }

    #[test]
    fn seats_that_were_never_billed_give_no_balance_when_they_are_removed() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.request(to_seats(15), Collection::NextInvoice).unwrap();

        account.request(at_once(to_seats(10)), Collection::Checkout).unwrap();

        assert_eq!(account.balance(), usd("0"));
        assert_eq!(account.on("2027-05-01").last_invoice().totals.total, usd("70.00"));
    }

    #[test]
    fn a_free_subscription_gives_way_to_one_in_another_currency_with_the_same_users() {
        let mut account = paid_outside("free", 3);
        account.seat(&["a", "b"]);
        let free = account.subscription().id;

        account
            .request(ChangeTarget { currency: Some(currency("EUR")), ..to_plan("hundred") }, Collection::External)
            .unwrap();

        let paid = account.subscription();
        assert_eq!(account.journal.seats_moved, Some((free, paid.id)));
        assert_eq!((paid.status, paid.seats_used, paid.currency()), (Status::Active, 2, currency("EUR")));
        assert_eq!(account.subscriptions.get(free).unwrap().status, Status::Canceled);
    }

    #[test]
    fn buying_a_seat_leaves_a_scheduled_plan_standing() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        let downgrade = account.request(to_plan("ten"), Collection::Checkout).unwrap();

        account.request(to_seats(11), Collection::External).unwrap();
        let account = account.on("2027-05-01");

        assert_eq!(account.changes.get(downgrade).unwrap().status(), "applied");
        assert_eq!((account.subscription().terms.plan.as_str(), account.subscription().terms.seats), ("ten", 11));
    }

    #[test]
    fn a_cancellation_outlasts_a_move_to_another_currency() {
        let mut account = paid_outside("free", 3);
        account.cancel(Cancel::default()).unwrap();

        let in_euros = ChangeTarget { currency: Some(currency("EUR")), ..to_plan("hundred") };
        account.request(in_euros, Collection::External).unwrap();

        assert_eq!(account.on("2027-05-01").subscription().status, Status::Canceled);
    }

    #[test]
    fn credit_for_a_deferred_charge_does_not_pay_for_the_next_change() {
        let mut account = paid_outside("ten", 1);
        account.request(ChangeTarget { seats: Some(100), ..to_plan("team") }, Collection::NextInvoice).unwrap();

        let yearly = ChangeTarget { interval: Some(Interval::Year), ..to_seats(1) };
        account.request(yearly, Collection::External).unwrap();

        // Of the $700 that is credited, only April's $10 was ever paid.
        assert_eq!(account.last_payment().amount, usd("60.00"));
        assert_eq!(account.on("2028-04-01").last_invoice().totals.total, usd("70.00"));
    }

    #[test]
    fn a_deferred_change_may_take_back_a_deferred_charge() {
        let mut account = paid_outside("ten", 1).on("2027-04-16");
        account.request(to_plan("hundred"), Collection::NextInvoice).unwrap();

        account.request(at_once(to_plan("ten")), Collection::NextInvoice).unwrap();

        assert_eq!(account.on("2027-05-01").last_invoice().totals.total, usd("10.00"));
    }
}
