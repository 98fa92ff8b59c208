//! All that a request can ask to change about a subscription.

use std::collections::BTreeMap;

use derive_setters::Setters;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::catalog::{CustomPrice, Timing};
use super::target::{Intent, Target};
use crate::value::{Currency, Interval, Invalid, instant};

/// What is to change, in any mix. Whatever is left open stays as it is. It succeeds [`Target`], which cannot grow.
///
/// ```
/// use prorata_domain::quote::{ChangeTarget, Edit};
///
/// let target = ChangeTarget::default().seats(15).coupon(Edit::Set("SPRING".to_owned()));
/// assert_eq!(target.seats, Some(15));
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Setters)]
#[serde(default)]
#[setters(strip_option)]
#[non_exhaustive]
pub struct ChangeTarget {
    /// A plan's key or id.
    #[setters(into)]
    pub plan: Option<String>,
    pub interval: Option<Interval>,
    /// Only a free subscription can move to another currency.
    pub currency: Option<Currency>,
    pub seats: Option<u32>,
    pub items: BTreeMap<String, u32>,
    pub timing: Option<Timing>,
    pub intent: Intent,
    /// A coupon's code. It applies from the next period, unless `timing` or `effective_at` says otherwise.
    pub coupon: Edit<String>,
    /// Removing it returns to the catalog's present price.
    pub custom_price: Edit<CustomPrice>,
    /// Moves to the plan's present price.
    pub latest_price: bool,
    pub trial_end: Option<TrialEnd>,
    /// The day of the next renewal, within one interval.
    pub billing_date: Option<BillingDate>,
    /// False applies the change with no credit and no charge.
    pub prorate: Option<bool>,
    /// A time to come, for which it is scheduled; or one past, within this period, from which it is priced.
    pub effective_at: Option<Timestamp>,
}

impl From<&Target> for ChangeTarget {
    fn from(target: &Target) -> Self {
        target.clone().into()
    }
}

impl From<Target> for ChangeTarget {
    fn from(Target { plan, interval, currency, seats, items, timing, intent }: Target) -> Self {
        Self { plan, interval, currency, seats, items, timing, intent, ..Self::default() }
    }
}

impl ChangeTarget {
    /// The first field that it sets and that only the merchant may.
    pub(crate) fn merchants_field(&self) -> Option<&'static str> {
        let fields = [
            ("timing", self.timing.is_some()),
            ("custom_price", self.custom_price != Edit::Keep),
            ("latest_price", self.latest_price),
            ("trial_end", self.trial_end.is_some()),
            ("billing_date", self.billing_date.is_some()),
            ("prorate", self.prorate == Some(false)),
            ("effective_at", self.effective_at.is_some()),
        ];

        fields.into_iter().find(|(_, is_set)| *is_set).map(|(field, _)| field)
    }

    pub(crate) fn coupon_code(&self) -> Option<&str> {
        if let Edit::Set(code) = &self.coupon { Some(code) } else { None }
    }
}

/// What a request does to something that a subscription may or may not have.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Edit<T> {
    #[default]
    Keep,
    Set(T),
    Remove,
}

/// When a trial is to end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TrialEnd {
    /// The first period is billed at once.
    Now,
    At(Timestamp),
}

impl TrialEnd {
    /// Reads `now`, or an RFC 3339 time.
    pub fn parse(field: &str, raw: &str) -> Result<Self, Invalid> {
        if raw.trim().eq_ignore_ascii_case("now") {
            return Ok(Self::Now);
        }

        let unread = |_| Invalid::new(field, "is neither `now` nor a time; write one like 2027-04-01T00:00:00Z");
        instant(field, raw).map(Self::At).map_err(unread)
    }
}

/// When a subscription is next to renew.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BillingDate {
    /// At the start of this day, in the subscription's time zone.
    On(Date),
    At(Timestamp),
}

impl BillingDate {
    /// Reads a date such as `2027-05-10`, or an RFC 3339 time.
    pub fn parse(field: &str, raw: &str) -> Result<Self, Invalid> {
        let raw = raw.trim();
        let read = match raw.len() {
            ..=10 => raw.parse().ok().map(Self::On),
            _ => instant(field, raw).ok().map(Self::At),
        };

        read.ok_or_else(|| Invalid::new(field, "is not a date; write it like 2027-05-10"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::day;

    #[test]
    fn a_target_that_a_released_token_holds_is_read_with_the_new_fields_left_open() {
        let released = Target { seats: Some(15), ..Target::default() };

        let read: ChangeTarget = serde_json::from_value(serde_json::to_value(&released).unwrap()).unwrap();

        assert_eq!(read, ChangeTarget::default().seats(15));
    }

    #[test]
    fn a_billing_date_is_a_day_or_a_time_with_its_offset() {
        let read = |raw| BillingDate::parse("billing_date", raw).ok();

        assert_eq!(read(" 2027-05-10 "), Some(BillingDate::On(jiff::civil::date(2027, 5, 10))));
        assert_eq!(read("2027-05-10T02:00:00+02:00"), Some(BillingDate::At(day("2027-05-10"))));
        assert_eq!(["10/05/2027", "2027-02-30", "2027-05-10T02:00"].map(read), [None; 3]);
    }
}
