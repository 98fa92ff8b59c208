//! Saved cards, and wallets that have paid before.

use serde::{Deserialize, Serialize};

use super::provider::ProviderName;
use crate::value::MethodId;

/// A way in which a customer has paid, or can.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PaymentMethod {
    pub id: MethodId,
    pub provider: ProviderName,
    pub instrument: Instrument,
    /// Whether its holder has been told that it is about to expire.
    #[serde(default)]
    pub(crate) expiry_told: bool,
}

/// What a payment method is.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Instrument {
    Card(Card),
    /// Listed for the record: it cannot be charged without the payer.
    Wallet,
}

/// A card that a provider keeps. We hold only its reference and what a receipt would show.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Card {
    pub reference: String,
    /// The provider's id for the customer that it is attached to.
    pub holder: String,
    pub brand: Option<String>,
    pub last4: Option<String>,
    pub expires: Option<(u16, u8)>,
}

impl Card {
    /// What is left of a card on a payment whose customer has been erased.
    pub(super) fn erased() -> Self {
        Self { reference: String::new(), holder: String::new(), brand: None, last4: None, expires: None }
    }

    /// A card works to the end of its month.
    pub(crate) fn has_expired_by(&self, date: jiff::civil::Date) -> bool {
        self.expires.is_some_and(|(year, month)| {
            (i32::from(year), i32::from(month)) < (date.year().into(), date.month().into())
        })
    }

    /// Whether they are one card, as far as a receipt can tell. A provider gives a card a new reference each time.
    pub(crate) fn looks_like(&self, other: &Self) -> bool {
        let reads_alike = (&self.brand, &self.last4, self.expires) == (&other.brand, &other.last4, other.expires);

        self.reference == other.reference || (self.last4.is_some() && reads_alike)
    }
}

impl PaymentMethod {
    pub fn card(&self) -> Option<&Card> {
        match &self.instrument {
            Instrument::Card(card) => Some(card),
            Instrument::Wallet => None,
        }
    }
}
