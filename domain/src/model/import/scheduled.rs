//! A scheduled change, as an export writes it and an import reads it again.

use serde::{Deserialize, Serialize};

use super::own_price::OwnPrice;
use crate::model::catalog::{Coupon, CustomPrice, Timing};
use crate::model::change::Change;
use crate::model::change_target::{BillingDate, ChangeTarget, Edit, TrialEnd};
use crate::model::quote::Effect;
use crate::model::subscription::Subscription;

/// The price and the coupon that a change was promised when it was scheduled. The catalog may have moved since.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScheduledTerms {
    pub(crate) plan: String,
    pub(crate) price: OwnPrice,
    pub(crate) coupon: Option<Coupon>,
}

impl ScheduledTerms {
    pub fn of(change: &Change) -> Self {
        let quote = &change.quote;
        let coupon = quote.particulars.new_coupon().cloned();

        Self { plan: quote.terms.plan.clone(), price: OwnPrice::of(&quote.terms), coupon }
    }
}

impl ChangeTarget {
    /// The request that schedules this change of a subscription again. That may be its start.
    pub fn scheduling(change: &Change, subscription: &Subscription) -> Self {
        let (present, next) = (&subscription.terms, &change.quote.terms);
        let particulars = &change.quote.particulars;
        let chosen_items = next.price.items.iter().filter(|item| item.editable);

        let moves_price = next.has_slot_of(present) && !next.has_rates_of(present);
        let custom = CustomPrice { base: Some(next.price.base), per_seat: next.price.per_seat };
        let coupon = particulars.coupon.as_ref().map(|change| match &change.coupon {
            Some(coupon) => Edit::Set(coupon.code.clone()),
            None => Edit::Remove,
        });

        let trial_end = match change.quote.effect {
            Effect::Start => Some(TrialEnd::Now),
            Effect::Trial { .. } => change.quote.renews_at.map(TrialEnd::At),
            _ => None,
        };

        Self {
            plan: Some(next.plan.clone()),
            interval: Some(next.interval()),
            seats: Some(next.seats),
            items: chosen_items.map(|item| (item.key.clone(), item.quantity)).collect(),
            coupon: coupon.unwrap_or_default(),
            custom_price: if next.has_custom_price { Edit::Set(custom) } else { Edit::Keep },
            latest_price: moves_price && !next.has_custom_price,
            timing: particulars.scheduled_for.is_none().then_some(Timing::EndOfPeriod),
            effective_at: particulars.scheduled_for,
            trial_end,
            billing_date: particulars.billing_date.map(BillingDate::At),
            prorate: particulars.is_unprorated.then_some(false),
            ..Self::default()
        }
    }
}
