//! What a subscription holds beyond its plan's name, as an export writes it and an import reads it again.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::stated::StatedCoupon;
use crate::model::catalog::{CustomPrice, Price, Timing};
use crate::model::change::Change;
use crate::model::change_target::{BillingDate, ChangeTarget, Edit, TrialEnd};
use crate::model::quote::Effect;
use crate::model::subscription::Subscription;
use crate::model::terms::Terms;

/// A subscription's whole price, with its tiers and items.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OwnPrice {
    pub(crate) price: Price,
    pub(crate) included_seats: u32,
    pub(crate) is_custom: bool,
}

impl OwnPrice {
    /// A version means nothing to another catalog, so it counts there as older than any.
    pub fn of(terms: &Terms) -> Self {
        let price = Price { version: 0, ..terms.price.clone() };

        Self { price, included_seats: terms.included_seats, is_custom: terms.has_custom_price }
    }
}

impl StatedCoupon {
    /// A subscription's coupon, with the time that it has left.
    pub fn of(subscription: &Subscription) -> Option<Self> {
        let interval = subscription.terms.interval();
        let discount = subscription.discount.clone()?.counted_in_time(interval);
        let lengths = discount.lengths();

        Some(Self {
            present_share: Some(match lengths {
                Some((in_use, _)) => in_use.in_periods(interval),
                None => Decimal::from(u8::from(discount.is_in_use())),
            }),
            periods_left: lengths.map(|(_, left)| left.in_periods(interval)),
            code: discount.coupon.code,
            ..Self::default()
        })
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
