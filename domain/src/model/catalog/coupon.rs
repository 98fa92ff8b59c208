//! Discounts that a subscription may start with.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::value::{Amount, Currency};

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
    /// How many periods it lasts; absent, for ever.
    pub periods: Option<u32>,
    /// The plans that it covers; absent, all.
    pub plans: Option<Vec<String>>,
}

impl Coupon {
    pub(crate) fn covers(&self, plan: &str, currency: Currency) -> bool {
        let covers_plan =
            self.plans.as_ref().is_none_or(|plans| plans.iter().any(|key| key.eq_ignore_ascii_case(plan)));
        let covers_currency = self.amount_off.is_none() || self.currency == Some(currency);

        covers_plan && covers_currency
    }

    /// `20%` or `$5.00`.
    pub fn size(&self, currency: Currency) -> String {
        match self.percent_off {
            Some(percent) => format!("{}%", percent.0.normalize()),
            None => currency.format(self.amount_off.unwrap_or_default().0),
        }
    }
}
