//! Applying a change: billing it, and giving its terms effect.

use jiff::Timestamp;

use super::close::close;
use super::reschedule;
use crate::model::{Change, Closure, Cover, Effect, EventKind, InvoiceKind, LineKind, NewPeriod, Quote, Totals};
use crate::pricing::{self, Invoicing};
use crate::value::{ChangeId, Cycle, InvoiceId, PaymentId, Period, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{credit, invoice, subscription};

/// Whether a pending change can still be applied as it was quoted.
pub(crate) fn still_fits(account: &Account, id: ChangeId) -> Result<bool> {
    let change = account.changes.get(id)?;
    let subscription = account.subscriptions.get(change.subscription)?;

    let is_unrevised = subscription.revision == change.quote.revision;
    let has_room = subscription.require_room(change.quote.terms.seats).is_ok();

    // A refund since the quote may have taken back the money that the quote gives credit for.
    let credit_stands =
        subscription.current.as_ref().is_none_or(|current| !change.quote.credit.exceeds(current.creditable));

    Ok(change.is_pending() && is_unrevised && has_room && credit_stands)
}

/// Bills a change and gives it effect. Whatever was due has been taken by `payment`.
pub(crate) fn apply(account: &mut Account, id: ChangeId, payment: Option<PaymentId>) -> Result<()> {
    let change = account.changes.get(id)?.clone();
    let quote = &change.quote;
    let still_scheduled = reschedule::narrow(account, change.subscription, &quote.terms)?;

    let mut subscription = change.subscription;
    if account.subscriptions.get(subscription)?.currency() != quote.currency() {
        subscription = subscription::replace(account, subscription, quote.effective_at)?;
    }

    let applied = account.changes.edit(id)?;
    applied.mark_applied(account.now.billing)?;
    applied.subscription = subscription;

    set_terms(account, subscription, &change, payment)?;
    let invoice = bill(account, id)?;
    take_effect(account, subscription, quote, invoice)?;
    if let Some(invoice) = invoice {
        invoice::pay_and_close(account, invoice, payment)?;
    }

    account.raise(EventKind::ChangeApplied, id);
    account.raise(EventKind::SubscriptionUpdated, subscription);

    still_scheduled.map_or(Ok(()), |terms| reschedule::retarget(account, subscription, terms))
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

/// Sets the new terms and discount, and remembers for later checkouts which provider was paid through.
fn set_terms(account: &mut Account, id: SubscriptionId, change: &Change, payment: Option<PaymentId>) -> Result<()> {
    let payment = payment.map(|id| account.payments.get(id)).transpose()?;
    let paid_through = payment.map(|payment| &payment.provider).filter(|provider| !provider.is_external());

    let subscription = account.subscriptions.edit(id)?;
    subscription.terms = change.quote.terms.clone();
    subscription.discount = change.quote.discount.clone();
    if let Some(provider) = paid_through.or(change.provider.as_ref()) {
        subscription.provider = Some(provider.clone());
    }

    Ok(())
}

/// Puts the change's lines on an invoice, or leaves them for the next one.
fn bill(account: &mut Account, id: ChangeId) -> Result<Option<InvoiceId>> {
    let change = account.changes.get(id)?;
    if change.invoice.is_some() || change.quote.lines.is_empty() {
        return Ok(change.invoice);
    }

    let subscription = change.subscription;
    let invoicing = pricing::invoicing_of(change, &account.subscriptions.get(subscription)?.unbilled)?;
    if invoicing == Invoicing::Alone {
        return invoice::issue_for_change(account, id).map(Some);
    }

    let unbilled = &mut account.subscriptions.edit(subscription)?.unbilled;
    unbilled.extend(change.quote.lines.iter().cloned());
    if invoicing == Invoicing::Later {
        return Ok(None);
    }

    let lines = std::mem::take(unbilled);
    let together = invoice::issue(account, subscription, InvoiceKind::Proration, lines)?;
    account.changes.edit(id)?.invoice = Some(together);

    Ok(Some(together))
}

fn take_effect(account: &mut Account, id: SubscriptionId, quote: &Quote, invoice: Option<InvoiceId>) -> Result<()> {
    let now = account.now.billing;

    match quote.effect {
        Effect::Amend | Effect::Schedule => amend_period(account, id, quote, invoice),
        Effect::Trial { days } => begin_trial(account, id, quote, days),
        Effect::Start => begin_paid_period(account, id, quote, invoice, now),
        Effect::Restart => begin_paid_period(account, id, quote, invoice, quote.effective_at),
    }
}

fn amend_period(account: &mut Account, id: SubscriptionId, quote: &Quote, invoice: Option<InvoiceId>) -> Result<()> {
    let subscription = account.subscriptions.edit(id)?;
    subscription.revise(account.now.billing);

    let current = subscription.edit_period()?;
    current.record_lines(&Totals::of(quote.currency(), &quote.lines)?)?;
    current.invoices.extend(invoice);
    if quote.charge.is_positive() {
        current.tax = quote.tax_rate.clone();
    }

    credit::regrant(account, id, quote.share)
}

fn begin_trial(account: &mut Account, id: SubscriptionId, quote: &Quote, days: u32) -> Result<()> {
    let now = account.now.billing;
    let period = Period::of_days(now, days, &account.catalog().billing.timezone)?;
    let trial = NewPeriod {
        period,
        cycle: Cycle::starting(now),
        cover: Cover::Trial,
        tax: quote.tax_rate.clone(),
        charged: quote.charge,
    };

    subscription::use_up_trial(account, id)?;
    subscription::begin_period(account, id, trial)
}

fn begin_paid_period(
    account: &mut Account,
    id: SubscriptionId,
    quote: &Quote,
    invoice: Option<InvoiceId>,
    start: Timestamp,
) -> Result<()> {
    // The quote's credit belongs to the period that is cut short, and its charge to the new one.
    if let Some(cut_short) = &mut account.subscriptions.edit(id)?.current {
        let credits: Vec<_> = quote.lines.iter().filter(|line| line.kind == LineKind::Credit).cloned().collect();
        cut_short.record_lines(&Totals::of(quote.currency(), &credits)?)?;
    }

    let cover = match invoice {
        Some(invoice) => Cover::Invoiced(invoice),
        None if quote.lines.is_empty() => Cover::Free,
        None => Cover::Deferred,
    };
    let cycle = Cycle::starting(start);
    let period = cycle.period(quote.terms.interval(), &account.catalog().billing.timezone)?;

    subscription::begin_period(
        account,
        id,
        NewPeriod { period, cycle, cover, tax: quote.tax_rate.clone(), charged: quote.charge },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Collection, Status, Target};
    use crate::pricing::builders::{at_once, to_plan, to_seats};
    use crate::value::Interval;
    use crate::value::builders::{currency, day, usd};
    use crate::workflow::builders::paid_outside;
    use crate::workflow::cancel::Cancel;

    #[test]
    fn a_change_of_interval_cuts_the_period_short_and_starts_a_new_one() {
        let mut account = paid_outside("hundred", 1).on("2027-04-16");

        account.request(Target { interval: Some(Interval::Year), ..Target::default() }, Collection::External).unwrap();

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
            .request(Target { currency: Some(currency("EUR")), ..to_plan("hundred") }, Collection::External)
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

        let in_euros = Target { currency: Some(currency("EUR")), ..to_plan("hundred") };
        account.request(in_euros, Collection::External).unwrap();

        assert_eq!(account.on("2027-05-01").subscription().status, Status::Canceled);
    }
}
