//! What falls due for a customer, and when. It follows from their records, so no job can be forgotten.

use jiff::Timestamp;

use super::records::Records;
use crate::model::{Cover, Customer, Invoice, Subscription};
use crate::value::{InvoiceId, SubscriptionId, after, days};

/// How long before a period ends its payer hears of it.
const NOTICE_DAYS: u32 = 3;

/// What the calendar brings. At one instant, steps are taken in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Remind(SubscriptionId),
    Dun(InvoiceId),
    Refill(SubscriptionId),
    Renew(SubscriptionId),
}

/// When each of a customer's two jobs is next due.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct JobTimes {
    pub(super) billing: Option<Timestamp>,
    pub(super) reconcile: Option<Timestamp>,
}

/// The earliest step, with its time on the merchant's clock.
pub(super) fn next_step(
    customer: &Customer,
    subscriptions: &Records<Subscription>,
    invoices: &Records<Invoice>,
) -> Option<(Timestamp, Step)> {
    let reminders =
        subscriptions.iter().filter_map(|each| Some((reminder_time(customer, each)?, Step::Remind(each.id))));
    let dunning = invoices.iter().filter_map(|each| Some((each.dunning.next_step?, Step::Dun(each.id))));
    let refills = subscriptions.iter().filter_map(|each| Some((each.next_refill()?, Step::Refill(each.id))));
    let renewals = subscriptions.iter().filter_map(|each| Some((each.period_end()?, Step::Renew(each.id))));

    reminders.chain(dunning).chain(refills).chain(renewals).min()
}

/// When a trial's end, or a renewal that no card will pay, is to be announced.
fn reminder_time(customer: &Customer, subscription: &Subscription) -> Option<Timestamp> {
    let current = subscription.running().ok()?;
    if current.reminded || subscription.is_ending() {
        return None;
    }

    let pays_by_hand = !subscription.terms.price.is_free() && customer.default_method.is_none();
    (current.cover == Cover::Trial || pays_by_hand).then(|| after(current.period.end, -days(NOTICE_DAYS)))
}
