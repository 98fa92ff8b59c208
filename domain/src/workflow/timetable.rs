//! What falls due for a customer, and when. It follows from their records, so no job can be forgotten.

use jiff::Timestamp;

use super::records::Records;
use crate::model::{Billing, Change, Cover, Customer, Invoice, Payment, Status, Subscription, Terms, VatCheckDue};
use crate::pricing;
use crate::value::{ChangeId, Interval, InvoiceId, MethodId, SubscriptionId, after, days};

/// How long before its end a payer hears of a trial, or of a renewal that no card will pay.
pub(super) const REMINDER_DAYS: u32 = 3;

/// How long before a renewal a payer hears that their card will not last until then.
const CARD_WARNING_DAYS: u32 = 14;

/// What the calendar brings. At one instant, steps are taken in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    WarnOfCard(SubscriptionId, MethodId),
    Announce(SubscriptionId),
    Remind(SubscriptionId),
    Dun(InvoiceId),
    EndGrace(SubscriptionId),
    Refill(SubscriptionId),
    ReviewUse(SubscriptionId),
    ApplyDated(ChangeId),
    Renew(SubscriptionId),
    Unpause(SubscriptionId),
    Outlive(SubscriptionId),
    /// It follows a renewal at the same instant, so that its grace is not cut to nothing by the end of the period.
    FallDue(InvoiceId),
}

/// When each of a customer's jobs is next due.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct JobTimes {
    pub(super) billing: Option<Timestamp>,
    pub(super) reconcile: Option<Timestamp>,
    pub(super) vat_check: Option<VatCheckDue>,
}

/// The records from which a customer's steps follow. Every time is on the merchant's clock.
#[derive(Clone, Copy)]
pub(super) struct Timetable<'a> {
    pub(super) billing: &'a Billing,
    pub(super) customer: &'a Customer,
    pub(super) subscriptions: &'a Records<Subscription>,
    pub(super) changes: &'a Records<Change>,
    pub(super) invoices: &'a Records<Invoice>,
    pub(super) payments: &'a Records<Payment>,
}

impl<'a> Timetable<'a> {
    pub(super) fn next_step(self) -> Option<(Timestamp, Step)> {
        let reminders = self.subscriptions.iter().filter_map(|each| self.next_reminder(each));
        let dunning = self.invoices.iter().filter_map(|each| Some((each.dunning.next_step?, Step::Dun(each.id))));

        let falling_due =
            self.invoices.iter().filter_map(|each| Some((each.dunning.falls_due_at?, Step::FallDue(each.id))));

        reminders.chain(dunning).chain(falling_due).chain(self.next_turn()).min()
    }

    /// The earliest step that moves a subscription's period, its credits or its status, or that bills its use.
    pub(super) fn next_turn(self) -> Option<(Timestamp, Step)> {
        self.subscriptions.iter().filter_map(|each| self.next_turn_of(each)).min()
    }

    pub(super) fn next_turn_of(self, subscription: &Subscription) -> Option<(Timestamp, Step)> {
        let id = subscription.id;
        let turns = [
            (self.end_of_grace(subscription), Step::EndGrace(id)),
            (subscription.next_refill(), Step::Refill(id)),
            (pricing::next_review(&self.customer.metering, subscription), Step::ReviewUse(id)),
            (subscription.period_end(), Step::Renew(id)),
            (subscription.end_of_pause(), Step::Unpause(id)),
            (subscription.end_of_suspended_period(), Step::Outlive(id)),
        ];

        let changes = self.changes.iter().filter(|each| each.subscription == id);
        let dated = changes.map(|each| (self.own_time_of(each), Step::ApplyDated(each.id)));

        turns.into_iter().chain(dated).filter_map(|(at, step)| Some((at?, step))).min()
    }

    /// When a change takes effect by itself. One that is due with the next period is left to the renewal, and none
    /// applies while its subscription has no paid period to change.
    pub(super) fn own_time_of(self, change: &Change) -> Option<Timestamp> {
        let at = change.quote.particulars.scheduled_for.filter(|_| change.is_scheduled())?;
        let subscription = self.subscriptions.get(change.subscription).ok()?;

        let is_within_period = subscription.status.gives_access() && Some(at) < subscription.period_end();
        (is_within_period || subscription.status == Status::Incomplete).then_some(at)
    }

    /// The answer to a charge that is under way is waited for, though not beyond the period.
    pub(super) fn end_of_grace(self, subscription: &Subscription) -> Option<Timestamp> {
        let arrears = subscription.arrears.filter(|_| subscription.status == Status::PastDue)?;
        let is_being_charged = self.payments.iter().any(|payment| payment.is_charging_for(subscription.id));

        if is_being_charged { subscription.period_end() } else { Some(arrears.grace_ends_at) }
    }

    /// Only a subscription that is in good standing, and is going to renew, is reminded of anything.
    fn next_reminder(self, subscription: &'a Subscription) -> Option<(Timestamp, Step)> {
        let current = subscription.running().ok()?;
        if subscription.is_ending()
            || subscription.arrears.is_some()
            || subscription.is_paused()
            || subscription.is_pausing()
        {
            return None;
        }

        let id = subscription.id;
        let next_terms = self.next_terms(subscription);
        let is_trial = current.cover == Cover::Trial;
        let is_paid = !next_terms.price.is_free();
        let days_before_end = |count| after(current.period.end, -days(count));

        let pays_by_hand = is_paid && self.customer.default_method.is_none();
        let reminder = (!current.reminded && (is_trial || pays_by_hand))
            .then(|| (days_before_end(REMINDER_DAYS), Step::Remind(id)));

        let notice_days = self.billing.renewal_notice_days;
        let needs_notice = is_paid && !is_trial && next_terms.interval() == Interval::Year && notice_days > 0;
        let notice = (!current.announced && needs_notice).then(|| (days_before_end(notice_days), Step::Announce(id)));

        let expiring = self.expiring_card(subscription, current.period.end).filter(|_| is_paid);
        let warning = expiring.map(|card| (days_before_end(CARD_WARNING_DAYS), Step::WarnOfCard(id, card)));

        [reminder, notice, warning].into_iter().flatten().min()
    }

    fn next_terms(self, subscription: &'a Subscription) -> &'a Terms {
        let scheduled =
            self.changes.iter().find(|change| change.subscription == subscription.id && change.is_scheduled());
        let scheduled = scheduled.filter(|change| subscription.period_end().is_some_and(|end| change.is_due_by(end)));

        scheduled.map_or(&subscription.terms, |change| &change.quote.terms)
    }

    /// The card that a renewal would take, if it expires before then and its holder has not been told.
    fn expiring_card(self, subscription: &Subscription, renews_at: Timestamp) -> Option<MethodId> {
        let method = self.customer.cards_in_turn(subscription.card).next().filter(|method| !method.expiry_told)?;
        let renews_on = subscription.zone.0.to_datetime(renews_at).date();

        method.card()?.has_expired_by(renews_on).then_some(method.id)
    }
}
