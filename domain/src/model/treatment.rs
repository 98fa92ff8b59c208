//! How a sale is taxed, as its line and its charge keep it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::catalog::TaxRate;
use crate::value::{Money, Refusal, TaxAmount, VatId};

/// The rates that a sale bears, or the reason why it bears none. It is decided in `pricing`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Treatment {
    rates: Vec<TaxRate>,
    is_included: bool,
    relief: Option<Relief>,
}

/// Why a sale bears no tax.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Relief {
    /// With the merchant's reason.
    Exempt(String),
    /// The buyer accounts for the tax, under this id. They may have another by the time that the sale is credited.
    ReverseCharge(VatId),
    OutOfScope,
}

/// The kinds of treatment that the European standard for e-invoices tells apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TaxCategory {
    Standard,
    ZeroRated,
    Exempt,
    ReverseCharge,
    OutOfScope,
}

impl Treatment {
    /// Tax at these rates, on top of the price. With none there is no tax, and no reason is given.
    pub(crate) fn at(rates: impl IntoIterator<Item = TaxRate>) -> Self {
        Self { rates: rates.into_iter().collect(), ..Self::default() }
    }

    pub(crate) fn relieved(relief: Relief) -> Self {
        Self { relief: Some(relief), ..Self::default() }
    }

    /// The same rates, for a price that has them in it or not. A buyer who bears none pays that price all the same.
    pub(crate) fn included(self, is_included: bool) -> Self {
        Self { is_included: is_included && self.is_taxed(), ..self }
    }

    /// Several stack on the same net amount.
    pub fn rates(&self) -> &[TaxRate] {
        &self.rates
    }

    /// Whether the price had the tax in it.
    pub fn is_included(&self) -> bool {
        self.is_included
    }

    /// An amount counted as its price was: with the tax if the price included it, and otherwise without.
    pub(crate) fn as_priced(&self, net: Money, tax: TaxAmount) -> Result<Money, Refusal> {
        if self.is_included { net.plus(tax.total()) } else { Ok(net) }
    }

    pub(crate) fn is_taxed(&self) -> bool {
        !self.rates.is_empty()
    }

    /// There is none where no tax was charged under `by_country`, which gives no reason.
    pub fn category(&self) -> Option<TaxCategory> {
        Some(match &self.relief {
            Some(Relief::Exempt(_)) => TaxCategory::Exempt,
            Some(Relief::ReverseCharge(_)) => TaxCategory::ReverseCharge,
            Some(Relief::OutOfScope) => TaxCategory::OutOfScope,
            None if !self.is_taxed() => return None,
            None if self.rates.iter().all(|rate| rate.percent.0.is_zero()) => TaxCategory::ZeroRated,
            None => TaxCategory::Standard,
        })
    }

    /// What a document must say of a sale without tax.
    pub fn notice(&self) -> Option<&str> {
        Some(match self.relief.as_ref()? {
            Relief::Exempt(reason) => reason,
            Relief::ReverseCharge(_) => "Reverse charge",
            Relief::OutOfScope => "Not subject to VAT",
        })
    }

    /// The buyer's id, where the charge is reversed.
    pub fn reverse_charged_to(&self) -> Option<&VatId> {
        if let Some(Relief::ReverseCharge(id)) = &self.relief { Some(id) } else { None }
    }

    /// Whether one added rate, or none, says all of it. Format 1 knew no other.
    pub(super) fn is_plain(&self) -> bool {
        self.rates.len() <= 1 && !self.is_included && self.relief.is_none()
    }
}

/// `GST 5% and PST 7%`, `reverse charge` or `no tax`.
impl std::fmt::Display for Treatment {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let rates: Vec<_> = self.rates.iter().map(ToString::to_string).collect();

        match self.relief {
            Some(Relief::ReverseCharge(_)) => f.write_str("reverse charge"),
            _ if rates.is_empty() => f.write_str("no tax"),
            _ => f.write_str(&rates.join(" and ")),
        }
    }
}

/// A plain treatment is stored as its rate alone, as it was before there were others.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Stored {
    Plain(Option<TaxRate>),
    Whole { rates: Vec<TaxRate>, is_included: bool, relief: Option<Relief> },
}

impl From<Treatment> for Stored {
    fn from(mut treatment: Treatment) -> Self {
        if treatment.is_plain() {
            return Self::Plain(treatment.rates.pop());
        }

        let Treatment { rates, is_included, relief } = treatment;
        Self::Whole { rates, is_included, relief }
    }
}

impl From<Stored> for Treatment {
    fn from(stored: Stored) -> Self {
        match stored {
            Stored::Plain(rate) => Self::at(rate),
            Stored::Whole { rates, is_included, relief } => Self { rates, is_included, relief },
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::builders::vat;
    use crate::value::builders::usd;

    #[test]
    fn an_amount_counts_with_its_tax_only_where_its_price_did() {
        let counted =
            |is_included| Treatment::at([vat()]).included(is_included).as_priced(usd("8.39"), usd("1.60").into());

        assert_eq!([counted(true), counted(false)], [Ok(usd("9.99")), Ok(usd("8.39"))]);
    }

    #[test]
    fn a_plain_treatment_is_stored_as_its_rate_and_any_other_is_read_back_whole() {
        assert_eq!(json!(Treatment::at([vat()])), json!(vat()));
        assert_eq!(json!(Treatment::default()), json!(null));

        let all = [
            Treatment::default(),
            Treatment::at([vat()]),
            Treatment::at([vat()]).included(true),
            Treatment::at([vat(), vat()]),
            Treatment::relieved(Relief::Exempt("A charity".to_owned())),
            Treatment::relieved(Relief::OutOfScope),
        ];
        for treatment in all {
            assert_eq!(serde_json::from_str::<Treatment>(&json!(treatment).to_string()).unwrap(), treatment);
        }
    }
}
