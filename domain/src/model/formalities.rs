//! What the law of the seller's state adds to a document, fixed when that is issued.

use serde::{Deserialize, Serialize};

use crate::value::{Amount, Money};

/// They are worked out in `pricing`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Formalities {
    pub(crate) nepali_dates: Option<NepaliDates>,
    pub(crate) tax_at_home: Option<TaxAtHome>,
}

/// Dates in Bikram Sambat. The lengths of its coming months are only projected, so a date is kept as it was issued.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct NepaliDates {
    pub(crate) transaction: String,
    pub(crate) issue: String,
    pub(crate) fiscal_year: String,
}

/// A document's tax in the currency of the seller's state, where that is not the document's own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct TaxAtHome {
    /// What one unit of the document's currency is worth in it.
    pub(crate) exchange_rate: Amount,
    pub(crate) tax: Money,
}

impl Formalities {
    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
