//! Values: money, the calendar, ids, parsed input and errors.
//!
//! This is the lowest layer. It parses, compares and computes, and does not know what a subscription is.

mod amount;
mod authenticator;
#[cfg(test)]
pub(crate) mod builders;
mod calendar;
mod colour;
pub(crate) mod country;
mod currency;
mod digits;
mod error;
mod exact;
mod id;
pub(crate) mod input;
mod invalid;
mod length;
mod logo;
mod money;
mod password;
mod refusal;
mod secret;
mod tax_amount;
mod time;
mod vat_id;
mod words;
mod zone;

pub use amount::Amount;
pub use authenticator::Authenticator;
pub use calendar::{Basis, Cycle, Interval, Period, Share};
pub use colour::Colour;
pub use currency::Currency;
pub use digits::grouped;
pub(crate) use error::IllegalMove;
pub use error::{Error, Missing, Result, StoreError};
pub(crate) use exact::Exact;
pub use id::{
    ActivityId, ChangeId, ChargeId, CreditNoteId, CustomerId, DeliveryId, EndpointId, EventId, InvoiceId, KeyId,
    MemberId, MerchantId, MethodId, PaymentId, PriceMigrationId, RefundId, SubscriptionId, TransactionId,
};
pub(crate) use input::MAX_COUNT;
pub use input::{ExternalId, Metadata, MetadataLimits, WebUrl};
pub use invalid::Invalid;
pub(crate) use length::Length;
pub use logo::Logo;
pub use money::{Money, decimal};
pub use password::Password;
pub use refusal::Refusal;
pub use secret::Secret;
pub(crate) use tax_amount::{MOST_RATES, TaxAmount};
pub use time::{Now, after, days, instant};
pub use vat_id::VatId;
pub use zone::Zone;
