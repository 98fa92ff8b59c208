//! Discounts that a subscription may start with.

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::Value;
use utoipa::ToSchema;

use crate::value::{Amount, Currency, Interval, instant};

/// Takes a percentage or an amount off each period. A valid catalog sets exactly one of the two.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Coupon {
    pub code: String,
    pub percent_off: Option<Amount>,
    pub amount_off: Option<Amount>,
    #[schema(value_type = Option<String>)]
    pub currency: Option<Currency>,
    /// How many periods it lasts, of the interval at which it is redeemed. Without this or `months`, it lasts for ever.
    pub periods: Option<u32>,
    /// How many months it lasts, at any interval.
    pub months: Option<u32>,
    /// The plans that it covers; absent, all.
    pub plans: Option<Vec<String>>,
    /// The intervals that it covers; absent, all.
    pub intervals: Option<Vec<Interval>>,
    /// How many subscriptions may start with it; absent, any number.
    pub max_redemptions: Option<u32>,
    /// From this time it can no longer be redeemed.
    #[serde(default, deserialize_with = "time_as_written")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Timestamp>,
    /// It is only for customers who have had nothing but free plans.
    #[serde(default)]
    pub new_customers_only: bool,
    /// Absent, it is true for a coupon that has an end, or is for new customers only.
    pub once_per_customer: Option<bool>,
}

impl Coupon {
    pub(crate) fn covers(&self, plan: &str, currency: Currency, interval: Interval) -> bool {
        let covers_plan =
            self.plans.as_ref().is_none_or(|plans| plans.iter().any(|key| key.eq_ignore_ascii_case(plan)));
        let covers_currency = self.amount_off.is_none() || self.currency == Some(currency);
        let covers_interval = self.intervals.as_ref().is_none_or(|intervals| intervals.contains(&interval));

        covers_plan && covers_currency && covers_interval
    }

    /// How many of which interval it lasts, if it is redeemed at this one. There is no answer if it has no end.
    pub(crate) fn length(&self, redeemed_at: Interval) -> Option<(u32, Interval)> {
        let in_months = self.months.map(|count| (count, Interval::Month));

        in_months.or(self.periods.map(|count| (count, redeemed_at)))
    }

    pub(crate) fn is_once_per_customer(&self) -> bool {
        let has_end = self.periods.is_some() || self.months.is_some();

        self.once_per_customer.unwrap_or(has_end || self.new_customers_only)
    }

    /// The code under which its redemptions are counted, whatever letter case the catalog gives it.
    pub fn key(&self) -> String {
        self.code.to_ascii_lowercase()
    }

    /// `20%` or `$5.00`.
    pub fn size(&self, currency: Currency) -> String {
        match self.percent_off {
            Some(percent) => format!("{}%", percent.0.normalize()),
            None => currency.format(self.amount_off.unwrap_or_default().0),
        }
    }
}

/// TOML writes a time with quotes or without. One without reaches serde as a table with a single value.
fn time_as_written<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Timestamp>, D::Error> {
    let written = match Value::deserialize(deserializer)? {
        Value::Null => return Ok(None),
        Value::Object(table) => table.into_values().next().unwrap_or_default(),
        other => other,
    };

    let time = instant("expires_at", written.as_str().unwrap_or_default());
    time.map(Some).map_err(|invalid| de::Error::custom(invalid.problem))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, day};

    fn coupon(keys: &str) -> Result<Coupon, String> {
        toml::from_str(&format!("code = 'SPRING'\npercent_off = 10\n{keys}")).map_err(|error| error.to_string())
    }

    #[test]
    fn an_expiry_is_read_with_quotes_or_without_and_needs_its_offset() {
        for written in ["2027-07-01T02:00:00+02:00", "'2027-07-01T00:00:00Z'", "2027-07-01 00:00:00Z"] {
            assert_eq!(coupon(&format!("expires_at = {written}")).unwrap().expires_at, Some(day("2027-07-01")));
        }

        for written in ["2027-07-01", "2027-07-01T00:00:00", "5"] {
            assert!(coupon(&format!("expires_at = {written}")).unwrap_err().contains("write it like"));
        }
    }

    #[test]
    fn only_a_coupon_with_an_end_or_for_newcomers_is_once_for_each_customer_unless_it_says_otherwise() {
        let is_once = |keys| coupon(keys).unwrap().is_once_per_customer();

        assert!(is_once("periods = 1") && is_once("months = 1") && is_once("once_per_customer = true"));
        assert!(is_once("new_customers_only = true"));
        assert!(!is_once("") && !is_once("periods = 1\nonce_per_customer = false"));
    }

    #[test]
    fn it_covers_only_the_intervals_that_it_names() {
        let monthly = coupon("intervals = ['month']").unwrap();

        assert!(monthly.covers("ten", currency("USD"), Interval::Month));
        assert!(!monthly.covers("ten", currency("USD"), Interval::Year));
    }
}
