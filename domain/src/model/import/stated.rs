//! A subscription as another system states it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::Deserialize;

use super::amount::StatedAmount;
use super::own_price::OwnPrice;
use super::scheduled::ScheduledTerms;
use crate::model::catalog::Coupon;
use crate::model::change_target::ChangeTarget;
use crate::model::provider::ProviderName;
use crate::model::subscription::Subscription;
use crate::value::{Currency, Interval, Invalid, Metadata, Zone};

/// Systems say the same thing with different fields, so most are blank in any one row.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StatedSubscription {
    /// Every key, id or name that the row has for its plan, the surest first.
    pub plan_names: Vec<String>,
    pub currency: Option<Currency>,
    pub interval: Option<Interval>,
    pub seats: Option<u32>,
    /// Quantities, by an item's key, id or name.
    pub items: BTreeMap<String, u32>,
    pub amounts: Vec<StatedAmount>,
    /// It takes the place of the amounts.
    pub own_price: Option<OwnPrice>,
    pub was_taxed: Option<bool>,
    pub coupon: Option<StatedCoupon>,

    pub standing: Option<Standing>,
    /// A renewal from which its periods are counted.
    pub anchor: Option<Timestamp>,
    /// When it began, which may or may not be where its periods are counted from.
    pub started_at: Option<Timestamp>,
    pub period_start: Option<Timestamp>,
    pub period_end: Option<Timestamp>,
    pub trial_end: Option<Timestamp>,
    pub zone: Option<Zone>,

    pub cancels_at_period_end: Option<bool>,
    /// When it has ended, or is to end.
    pub ends_at: Option<Timestamp>,
    /// When it was cancelled. Some systems put here when that takes effect.
    pub canceled_at: Option<Timestamp>,
    /// How many more times it renews before it ends.
    pub renewals_left: Option<u32>,
    /// When its pause began, or is to begin.
    pub paused_at: Option<Timestamp>,
    pub resumes_at: Option<Timestamp>,
    pub scheduled_change: Option<ChangeTarget>,
    /// They take the place of the catalog's in the scheduled change.
    pub scheduled_terms: Option<ScheduledTerms>,

    pub provider: Option<ProviderName>,
    /// A saved card that pays for it, by our id or its provider's, where the row's own card does not.
    pub method: Option<String>,
    /// Its payer pays each invoice themselves, and no card of theirs is charged.
    pub is_paid_by_hand: bool,
    pub metadata: Metadata,

    /// The cells that could not be read. They are no problem in a row that is left out anyway.
    pub faults: Vec<Invalid>,
}

impl StatedSubscription {
    pub(crate) fn has_only_standing(&self) -> bool {
        let has_terms =
            self.seats.is_some() || self.interval.is_some() || self.coupon.is_some() || !self.items.is_empty();
        let has_dates = self.period_end.or(self.anchor).or(self.trial_end).is_some();

        !has_terms && !has_dates && self.amounts.is_empty() && self.faults.is_empty()
    }
}

/// Where a subscription stands in the system that it comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Standing {
    Active,
    Trialing,
    /// It is cancelled, and runs to its period's end.
    Ending,
    PastDue,
    Paused,
    /// It is shut for want of a payment.
    Suspended,
    /// It has not started.
    Pending,
    Canceled,
}

/// A coupon that was redeemed elsewhere. Without an end of its own, its time is counted from the present period.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StatedCoupon {
    pub code: String,
    /// The coupon as it stood when it was redeemed. It takes the place of the catalog's.
    pub own: Option<Coupon>,
    /// When it was added. If that is within the present period, it first comes off the next.
    pub since: Option<Timestamp>,
    /// It comes off every renewal before this time.
    pub until: Option<Timestamp>,
    /// How many more periods it covers, after the present one.
    pub periods_left: Option<Decimal>,
    /// The share of the present period that it covers. Only Prorata's own export has it.
    pub present_share: Option<Decimal>,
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
            code: discount.coupon.code.clone(),
            own: Some(discount.coupon),
            ..Self::default()
        })
    }

    pub(crate) fn has_end(&self) -> bool {
        self.until.is_some() || self.periods_left.is_some()
    }
}
