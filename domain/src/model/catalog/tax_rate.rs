//! The rates of tax that a merchant adds.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::value::Amount;

/// Tax added on top of prices for customers in one country.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TaxRate {
    pub country: String,
    pub name: String,
    pub percent: Amount,
}

/// `VAT 13%`.
impl std::fmt::Display for TaxRate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}%", self.name, self.percent.0.normalize())
    }
}
