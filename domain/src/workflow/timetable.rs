//! What falls due for a customer, and when. It follows from their records, so no job can be forgotten.

use jiff::Timestamp;

use super::records::Records;
use crate::model::{Cover, Customer, Invoice, Payment, Status, Subscription};
use crate::value::{InvoiceId, SubscriptionId, after, days};

/// How long before a period ends its payer hears of it.
const NOTICE_DAYS: u32 = 3;

/// What the calendar brings. At one instant, steps are taken in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Remind(SubscriptionId),
    Dun(InvoiceId),
    EndGrace(SubscriptionId),
    Refill(SubscriptionId),
    Renew(SubscriptionId),
}

/// When each of a customer's two jobs is next due.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct JobTimes {
    pub(super) billing: Option<Timestamp>,
    pub(super) reconcile: Option<Timestamp>,
}

/// The records from which a customer's steps follow. Every time is on the merchant's clock.
#[derive(Clone, Copy)]
pub(super) struct Timetable<'a> {
    pub(super) customer: &'a Customer,
    pub(super) subscriptions: &'a Records<Subscription>,
    pub(super) invoices: &'a Records<Invoice>,
    pub(super) payments: &'a Records<Payment>,
}

impl Timetable<'_> {
    pub(super) fn next_step(self) -> Option<(Timestamp, Step)> {
        let reminders =
            self.subscriptions.iter().filter_map(|each| Some((self.reminder_time(each)?, Step::Remind(each.id))));
        let dunning = self.invoices.iter().filter_map(|each| Some((each.dunning.next_step?, Step::Dun(each.id))));

        reminders.chain(dunning).chain(self.next_turn()).min()
    }

    /// The earliest step that moves a subscription's period, its credits or its status.
    pub(super) fn next_turn(self) -> Option<(Timestamp, Step)> {
        let subscriptions = || self.subscriptions.iter();

        let ends_of_grace =
            subscriptions().filter_map(|each| Some((self.end_of_grace(each)?, Step::EndGrace(each.id))));
        let refills = subscriptions().filter_map(|each| Some((each.next_refill()?, Step::Refill(each.id))));
        let renewals = subscriptions().filter_map(|each| Some((each.period_end()?, Step::Renew(each.id))));

        ends_of_grace.chain(refills).chain(renewals).min()
    }

    /// The answer to a charge that is under way is waited for, though not beyond the period.
    pub(super) fn end_of_grace(self, subscription: &Subscription) -> Option<Timestamp> {
        let arrears = subscription.arrears.filter(|_| subscription.status == Status::PastDue)?;
        let is_being_charged = self.payments.iter().any(|payment| payment.is_charging_for(subscription.id));

        if is_being_charged { subscription.period_end() } else { Some(arrears.grace_ends_at) }
    }

    /// When a trial's end, or a renewal that no card will pay, is to be announced.
    fn reminder_time(self, subscription: &Subscription) -> Option<Timestamp> {
        let current = subscription.running().ok()?;
        if current.reminded || subscription.is_ending() || subscription.arrears.is_some() {
            return None;
        }

        let pays_by_hand = !subscription.terms.price.is_free() && self.customer.default_method.is_none();

        (current.cover == Cover::Trial || pays_by_hand).then(|| after(current.period.end, -days(NOTICE_DAYS)))
    }
}
