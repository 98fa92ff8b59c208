//! Events: what happened to a customer, in order, committed together with what it reports.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Value, json};

use super::credit::PackCredits;
use super::payment_method::PaymentMethod;
use super::price_notice::PriceChange;
use super::usage::MeterUse;
use crate::value::{
    ChangeId, CreditNoteId, EventId, ExternalId, InvoiceId, Money, PaymentId, RefundId, SubscriptionId,
};

/// One thing that happened. Its serialized form is the body of a webhook.
#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Event {
    #[schema(value_type = uuid::Uuid)]
    pub id: EventId,
    /// Such as `change.applied`. It says what `data` holds.
    #[serde(rename = "type")]
    pub kind: String,
    /// On the merchant's clock.
    #[schema(value_type = String, format = DateTime)]
    pub timestamp: Timestamp,
    pub sandbox: bool,
    #[schema(value_type = String)]
    pub customer: ExternalId,
    /// Counts this customer's events from 1, without gaps.
    pub sequence: i64,
    /// The id of the record that it is about.
    pub subject: uuid::Uuid,
    /// That record, as it stood after the transaction.
    #[schema(value_type = Object)]
    pub data: Box<RawValue>,
}

impl Event {
    /// Empties the fields of its record that can name a person or their card. The record keeps its shape.
    pub fn erase_personal_data(&mut self) -> Result<(), serde_json::Error> {
        let mut data: Value = serde_json::from_str(self.data.get())?;
        let erased = [("name", Value::Null), ("last4", Value::Null), ("users", json!([])), ("reason", json!(""))];

        for (field, nothing) in erased {
            if let Some(value) = data.get_mut(field) {
                *value = nothing;
            }
        }

        self.data = to_raw_value(&data)?;
        Ok(())
    }
}

/// What an event is about.
#[derive(Debug, Clone)]
pub(crate) enum Subject {
    Customer,
    /// An adjustment of their balance, with its reason.
    Balance(Money, String),
    Method(PaymentMethod),
    Subscription(SubscriptionId),
    /// A subscription, with what its next renewal will cost.
    Renewal(SubscriptionId),
    PriceChange(SubscriptionId, PriceChange),
    /// A card that will have expired when this subscription renews.
    ExpiringCard(SubscriptionId, PaymentMethod),
    Seats(SubscriptionId, Vec<ExternalId>),
    Change(ChangeId),
    Invoice(InvoiceId),
    CreditNote(CreditNoteId),
    Payment(PaymentId),
    Refund(PaymentId, RefundId),
    Credits(PackCredits),
    /// A meter's use so far, with the percent of its allowance if an alert is about that.
    Use(SubscriptionId, Box<MeterUse>, Option<u32>),
}

macro_rules! subjects {
    ($($variant:ident by $id:ty),*) => {$(
        impl From<$id> for Subject {
            fn from(id: $id) -> Self {
                Self::$variant(id)
            }
        }
    )*};
}

subjects!(Subscription by SubscriptionId, Change by ChangeId, Invoice by InvoiceId, Payment by PaymentId);
