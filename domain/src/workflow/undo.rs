//! Undoing the last change of a period: the old terms return, and so does all that it cost.

use derive_setters::Setters;

use super::account::Account;
use super::refund::{self, RefundRequest};
use super::{accept, change, charge, coupon_place, credit, invoice, subscription, usage};
use crate::model::{
    Billed, Change, Charge, Closure, Cover, Current, Effect, EventKind, Footprint, Lots, Moment, NewPeriod, OwedOn,
    Particulars, Way,
};
use crate::pricing::{self, Bill, Planned};
use crate::value::{ChangeId, ChargeId, InvoiceId, Period, Refusal, Result, SubscriptionId};

/// A request to undo a change.
#[derive(Debug, Clone, Default, Setters)]
#[non_exhaustive]
pub struct UndoRequest {
    /// What the change cost goes back to the payer, and not to the balance.
    pub refund: bool,
}

pub(crate) fn undo(account: &mut Account, id: ChangeId, request: &UndoRequest) -> Result<()> {
    let undone = account.changes.get(id)?.clone();
    let subscription = undone.subscription;
    let footprint = require_undoable(account, &undone)?;

    change::close_pending(account, subscription, Closure::Superseded)?;
    let to_schedule = to_schedule(account, subscription, footprint)?;
    let lots_before = account.customer.lots.clone();

    let present = account.subscriptions.get(subscription)?.running()?;
    let rest =
        Period { start: undone.quote.effective_at, end: footprint.period.as_ref().unwrap_or(present).period.end };
    let undoing = pricing::price_undo(&undone.quote, footprint, &account.loaded_charges(), rest)?;

    restore_terms(account, &undone, footprint)?;
    let invoice = book(account, &undone, footprint, &undoing.bill)?;
    for (charge, part) in undoing.resumed {
        account.charges.edit(charge)?.resume_running(part);
    }

    let use_from = footprint.use_from.unwrap_or(Moment::start_of(undone.quote.effective_at));
    restore_use(account, &undone, use_from)?;
    if let Some(earlier) = &footprint.period {
        restore_period(account, &undone, earlier, invoice, use_from)?;
    }
    credit::rewind(account, subscription, footprint)?;
    restore_schedule(account, &undone, footprint, to_schedule)?;

    account.raise(EventKind::ChangeUndone, id);
    account.raise(EventKind::SubscriptionUpdated, subscription);
    if let Some(invoice) = invoice {
        invoice::collect(account, invoice)?;
    }

    if request.refund { refund_what_came_back(account, &lots_before) } else { Ok(()) }
}

fn require_undoable<'a>(account: &Account, change: &'a Change) -> Result<&'a Footprint> {
    let refuse = |why| Err(Refusal::NotUndoable(why).into());
    if change.undone_at.is_some() {
        return refuse("it has been undone already");
    }
    if change.is_open() {
        return refuse("it has not been applied; withdraw it instead");
    }

    let subscription = account.subscriptions.get(change.subscription)?;
    pricing::require_changeable(&account.position(subscription))?;

    let Some(footprint) = change.footprint.as_deref() else {
        return refuse("only one that was applied within a running period can be; change back, or cancel with credit");
    };
    if subscription.running()?.last_change != Some(change.id) {
        return refuse("it is not the last change of this period; change back instead");
    }
    if footprint.period.as_ref().is_some_and(|earlier| earlier.period.end <= account.now.billing) {
        return refuse("the period that it replaced would be over by now; change back instead");
    }

    if is_being_refunded(account, &footprint.sold) {
        return refuse("a refund of it is pending; wait until that has succeeded or failed");
    }

    if subscription.require_room(footprint.terms.seats).is_err() {
        return refuse("more seats are in use than the old terms have; remove users first");
    }
    credit::require_rewindable(subscription, footprint)?;
    accept::require_no_charge(account, subscription.id)?;

    Ok(footprint)
}

/// A refund that fails puts its money back on these charges, which would then pay for nothing.
fn is_being_refunded(account: &Account, sold: &[ChargeId]) -> bool {
    let pending = account.payments.iter().flat_map(|payment| &payment.refunds).filter(|refund| refund.is_pending());
    let ways: Vec<_> = pending.map(|refund| Way::Refund(refund.id)).collect();

    let sold = account.charges.iter().filter(|charge| sold.contains(&charge.id));
    sold.flat_map(Charge::takings).any(|taking| ways.contains(&taking.way))
}

/// What was scheduled before the change comes back, unless something else has been scheduled or withdrawn since. That
/// is kept as it would be by any change.
fn to_schedule(account: &Account, id: SubscriptionId, footprint: &Footprint) -> Result<Option<Planned>> {
    let position = account.position(account.subscriptions.get(id)?);
    let (before, after) = &footprint.scheduled;

    if position.scheduled.map(|change| change.id) == *after {
        return Ok(before.clone().map(|quote| Planned { terms: quote.terms, coupon: quote.particulars.coupon }));
    }

    Ok(pricing::left_of_scheduled(&position, &footprint.terms, &Particulars::default())?)
}

fn restore_terms(account: &mut Account, undone: &Change, footprint: &Footprint) -> Result<()> {
    let now = account.now.billing;
    let change = account.changes.edit(undone.id)?;
    change.undone_at = Some(now);
    change.footprint = None;

    let subscription = account.subscriptions.edit(undone.subscription)?;
    subscription.terms = footprint.terms.clone();
    subscription.coupons_had = footprint.coupons_had.clone();
    subscription.discount = footprint.discount.clone();
    subscription.edit_period()?.last_change = None;
    subscription.revise(now);

    // A trial that is undone has not been had.
    if matches!(undone.quote.effect, Effect::Trial { .. }) {
        let family = subscription.family.clone();
        account.edit_customer().trials.remove(&family);
    }

    Ok(())
}

/// Lines that still wait for the next invoice are met by others there. Otherwise the undo gets an invoice.
fn book(account: &mut Account, undone: &Change, footprint: &Footprint, bill: &Bill) -> Result<Option<InvoiceId>> {
    let id = undone.subscription;
    let sold = || account.charges.iter().filter(|charge| footprint.sold.contains(&charge.id));

    let has_waiting_lines = !account.subscriptions.get(id)?.unbilled.is_empty();
    let is_unbilled = undone.invoice.is_none()
        && has_waiting_lines
        && sold().all(|charge| !matches!(charge.billed, Billed::On { .. }));
    if is_unbilled || bill.entries.is_empty() {
        charge::defer(account, id, bill)?;
        return Ok(None);
    }

    if sold().any(|charge| charge.owed_on(OwedOn::NextInvoice(id)).is_positive()) {
        invoice::issue_adjustment(account, id, bill)
    } else {
        invoice::issue_on_account(account, id, bill).map(Some)
    }
}

/// The use since the change is priced as if that had not been made. Where it began a period, the usage period that it
/// cut short goes on with the earlier one.
fn restore_use(account: &mut Account, undone: &Change, from: Moment) -> Result<()> {
    let id = undone.subscription;

    if undone.quote.effect == Effect::Amend {
        return usage::change_terms(account, id, from);
    }
    usage::stop(account, id, from, false);

    Ok(())
}

/// A period's record is never taken out of history. The one that the change began ends where it started, and the rest of
/// the earlier one follows it.
fn restore_period(
    account: &mut Account,
    undone: &Change,
    earlier: &Current,
    invoice: Option<InvoiceId>,
    use_from: Moment,
) -> Result<()> {
    let id = undone.subscription;
    let interrupted = account.subscriptions.get(id)?.running()?.clone();
    if interrupted.sequence == earlier.sequence {
        return subscription::move_end_of_period(account, id, earlier.period.end);
    }

    let cover = match (earlier.cover, invoice) {
        (Cover::Trial | Cover::Free, _) => earlier.cover,
        (_, Some(invoice)) => Cover::Invoiced(invoice),
        (_, None) => Cover::Deferred,
    };
    let period = Period { start: interrupted.period.start, end: earlier.period.end };
    subscription::begin_period_at(account, id, NewPeriod { period, cycle: earlier.cycle, cover }, use_from)?;

    let restored = account.subscriptions.edit(id)?.edit_period()?;
    restored.continue_from(earlier, &interrupted);
    restored.last_change = None;

    Ok(())
}

fn restore_schedule(
    account: &mut Account,
    undone: &Change,
    footprint: &Footprint,
    planned: Option<Planned>,
) -> Result<()> {
    let id = undone.subscription;

    match planned {
        Some(planned) => {
            if let Some(coupon) = planned.coupon.as_ref().and_then(|change| change.coupon.as_ref()) {
                coupon_place::hold(account, id, coupon);
            }
            let like = footprint.scheduled.0.as_ref().unwrap_or(&undone.quote);
            change::retarget(account, id, planned, like, footprint.scheduled_collection)?;
        }
        None => change::withdraw_scheduled(account, id)?,
    }

    coupon_place::release(account, id, undone.quote.particulars.new_coupon())
}

/// Each payment gets back what the undo has put on the balance of its money. Goodwill has no payer, and stays there.
fn refund_what_came_back(account: &mut Account, before: &Lots) -> Result<()> {
    for id in account.payments.ids(|payment| payment.receipt().is_some()) {
        let currency = account.payments.get(id)?.currency();
        let came_back = account.customer.lots.held_of(id, currency).minus(before.held_of(id, currency))?;

        if came_back.is_positive() {
            let wish = RefundRequest { reason: Some("The change was undone".to_owned()), ..RefundRequest::default() };
            refund::start(account, id, Some(came_back), wish)?;
        }
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::terms;
    use crate::model::{ChangeTarget, Collection, Invoice, Status, TrialEnd};
    use crate::pricing::builders::{at_once, at_seat_price, to_billing_date, to_plan, to_seats, with_coupon};
    use crate::value::builders::{currency, day, refusal, usd};
    use crate::value::{Interval, Money};
    use crate::workflow::builders::{paid_month, paid_outside};

    /// Makes a change on 16 April and undoes it on the 18th.
    fn changed_and_undone(account: Account, target: ChangeTarget) -> Account {
        let mut account = account.on("2027-04-16");
        let id = account.change(target);

        let mut account = account.on("2027-04-18");
        undo(&mut account, id, &UndoRequest::default()).unwrap();

        account
    }

    /// What they have paid, less what is theirs again, with what they still owe.
    fn net_cost(account: &Account) -> Money {
        let paid = account.payments.iter().map(|payment| payment.held().unwrap());
        let owed = account.invoices.iter().map(Invoice::outstanding);

        Money::sum(currency("USD"), paid.chain(owed).chain([-account.balance()])).unwrap()
    }

    #[test]
    fn whatever_was_changed_the_terms_the_period_and_the_cost_are_as_they_were() {
        let targets = [
            to_seats(15),
            at_once(to_seats(4)),
            to_plan("business"),
            to_plan("lite"),
            ChangeTarget::default().interval(Interval::Year),
            to_billing_date("2027-05-10").seats(12),
            at_once(with_coupon("FIFTH")),
            with_coupon("FIFTH").seats(15),
            at_once(at_seat_price("5")),
            to_seats(15).prorate(false),
            at_once(to_seats(4)).prorate(false),
            to_billing_date("2027-05-10").prorate(false),
        ];

        for target in targets {
            let account = changed_and_undone(paid_outside("team", 10), target.clone());
            assert_eq!(
                (&account.subscription().terms, net_cost(&account)),
                (&terms("team", 10), usd("70.00")),
                "{target:?}"
            );

            // Ten days are left of a month that is paid for as it was, and the next one costs the same.
            assert_eq!(net_cost(&account.clone().cancelled_with_credit_on("2027-04-21")), usd("46.67"), "{target:?}");
            assert_eq!(net_cost(&account.on("2027-05-01")), usd("140.00"), "{target:?}");
        }
    }

    #[test]
    fn with_a_refund_all_that_the_change_cost_goes_back_to_its_payer() {
        let mut account = paid_month("team", 10).on("2027-04-16");
        let id = account.request(to_seats(15), Collection::SavedCard).unwrap();
        account.pay();

        undo(&mut account, id, &UndoRequest::default().refund(true)).unwrap();

        assert_eq!((account.last_payment().refunded(), account.balance()), (usd("17.50"), usd("0")));
    }

    #[test]
    fn the_credits_are_as_they_were_less_what_was_spent_meanwhile() {
        let mut account = paid_outside("core", 1).on("2027-04-16");
        let id = account.change(to_plan("scale"));
        account.spend(500);

        let mut spent_more = account.clone();
        undo(&mut account, id, &UndoRequest::default()).unwrap();
        assert_eq!(account.credits(), 1500);

        spent_more.spend(1501);
        assert!(matches!(refusal(undo(&mut spent_more, id, &UndoRequest::default())), Refusal::NotUndoable(_)));
    }

    #[test]
    fn a_scheduled_change_that_it_withdrew_is_scheduled_again() {
        let mut account = paid_outside("team", 10);
        account.change(to_seats(8));

        let account = changed_and_undone(account, to_seats(15));

        assert_eq!(account.on("2027-05-01").subscription().terms.seats, 8);
    }

    #[test]
    fn a_trial_that_was_ended_goes_on() {
        let mut account = paid_outside("tried", 1);
        let id = account.change(ChangeTarget::default().trial_end(TrialEnd::Now));

        undo(&mut account, id, &UndoRequest::default()).unwrap();

        assert_eq!((account.subscription().status, account.balance()), (Status::Trialing, usd("120.00")));
        assert_eq!(account.subscription().period_end(), Some(day("2027-04-15")));
    }

    #[test]
    fn only_the_last_change_of_the_period_can_be_undone_and_only_once() {
        let mut account = paid_outside("team", 10);
        let (first, last) = (account.change(to_seats(12)), account.change(to_seats(15)));
        let is_undone = |account: &mut Account, id| undo(account, id, &UndoRequest::default()).is_ok();

        assert!(!is_undone(&mut account.clone().with_balance("105").on("2027-05-01"), last));
        assert_eq!([first, last, last, first].map(|id| is_undone(&mut account, id)), [false, true, false, false]);
    }

    #[test]
    fn it_waits_for_a_refund_of_the_change_that_may_yet_fail() {
        let mut account = paid_month("team", 10).on("2027-04-16");
        let id = account.request(to_seats(15), Collection::SavedCard).unwrap();
        account.pay();
        let payment = account.last_payment().id;
        refund::start(&mut account, payment, Some(usd("5")), RefundRequest::default()).unwrap();

        let refused = refusal(undo(&mut account, id, &UndoRequest::default()));

        assert!(refused.to_string().contains("a refund of it is pending"), "{refused}");
    }

    #[test]
    fn a_scheduled_change_that_comes_back_is_collected_as_it_was_to_be() {
        let mut account = paid_month("team", 10);
        account.request(to_seats(20).effective_at(day("2027-04-25")), Collection::NextInvoice).unwrap();

        let account = changed_and_undone(account, to_seats(15)).on("2027-04-30");

        assert_eq!((account.subscription().terms.seats, account.subscription().unbilled.len()), (20, 1));
    }
}
