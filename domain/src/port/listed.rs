//! A payment as its provider lists it, which is enough to store it again after it was lost.

use crate::model::{Card, DebtKey};
use crate::value::{CustomerId, Money, PaymentId};

/// A payment of ours that its provider has taken, or still may.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedPayment {
    pub id: PaymentId,
    /// The provider's id for it. `inspect` must find it by this, as a charge of `card`.
    pub reference: String,
    pub card: Card,
    pub amount: Money,
    /// These two are what the provider was told with the payment, if it was.
    pub customer: Option<CustomerId>,
    pub debt: Option<DebtKey>,
    pub description: Option<String>,
}

impl ListedPayment {
    pub fn new(id: PaymentId, reference: String, card: Card, amount: Money) -> Self {
        Self { id, reference, card, amount, customer: None, debt: None, description: None }
    }
}
