//! Typed identifiers. They are UUIDv7, so their order is the order of creation.

pub use crate::value::{
    ChangeId, CreditNoteId, CustomerId, DeliveryId, EndpointId, EventId, InvoiceId, KeyId, MerchantId, MethodId,
    PaymentId, RefundId, SubscriptionId, TransactionId,
};
