//! Tells a request that is sent again from a new one, even where it has no idempotency key.
//!
//! Only the charge of a saved card needs this. At a checkout, the payer decides whether to pay.

use uuid::Uuid;

use super::request::{Means, Order};
use crate::model::{Caller, DirectCharge};
use crate::value::Interval;
use crate::workflow::account::Account;
use crate::workflow::renewal_link;

/// The words by which a charge is remembered. There are none for a checkout.
pub(super) fn describe(order: &Order, means: &Means) -> Option<String> {
    let Means::SavedCard(card) = means else { return None };

    Some(match order {
        Order::Subscription(purchase) => {
            let seats = purchase.seats.unwrap_or_default();
            let interval = purchase.interval.map_or("period", Interval::name);

            format!("{card} plan {} with {seats} by the {interval}", purchase.plan.to_lowercase())
        }
        Order::Balance(amount) => format!("{card} balance {}", amount.normalize()),
    })
}

/// What an earlier try of this request began.
pub(super) fn earlier_try(account: &Account, caller: &Caller, order: &Order, described: &str) -> Option<Uuid> {
    // What was paid for and has ended since is wanted anew.
    let is_running =
        matches!(order, Order::Subscription(purchase) if renewal_link::on_the_same_terms(account, purchase).is_some());

    let recent = account.customer.direct_charges.iter().filter(|charge| charge.is_recent(account.now));
    let mut same = recent.filter(|charge| charge.is_asked_again(described, caller.request()));

    same.rfind(|charge| !charge.is_answered || is_running).map(|charge| charge.begun)
}

pub(super) fn remember(account: &mut Account, caller: &Caller, described: String, begun: Uuid) {
    let now = account.now;
    let charges = &mut account.edit_customer().direct_charges;

    charges.retain(|charge| charge.is_recent(now) && charge.begun != begun);
    charges.push(DirectCharge {
        order: described,
        request: caller.request().map(str::to_owned),
        begun,
        created_at: now.billing,
        started_at: now.real,
        is_answered: false,
    });
}

/// The caller learns how a charge ended. One that paid for a subscription is remembered a little longer, because the
/// same request would now pay for another period.
pub(super) fn note_answer(account: &mut Account, order: &Order, begun: Uuid, is_paid: bool) {
    let Some(place) = account.customer.direct_charges.iter().position(|charge| charge.begun == begun) else { return };
    let charges = &mut account.edit_customer().direct_charges;

    match order {
        Order::Subscription(_) if is_paid => charges[place].is_answered = true,
        _ => drop(charges.remove(place)),
    }
}
