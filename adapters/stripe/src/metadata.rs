//! The metadata by which we recognise our own objects at Stripe.

use std::collections::HashMap;

use prorata_domain::id::PaymentId;
use prorata_domain::payment::{Connection, Payment};

use crate::client::Form;

pub(crate) const PAYMENT_KEY: &str = "prorata_payment";
pub(crate) const MERCHANT_KEY: &str = "prorata_merchant";
pub(crate) const CUSTOMER_KEY: &str = "prorata_customer_id";
pub(crate) const DEBT_KEY: &str = "prorata_debt";
pub(crate) const REFUND_KEY: &str = "prorata_refund";

/// Adds a payment's metadata to a form, as the fields below `prefix`.
pub(crate) fn tagged(form: Form, prefix: &str, connection: &Connection, payment: &Payment) -> Form {
    form.with(&format!("{prefix}[{PAYMENT_KEY}]"), payment.id)
        .with(&format!("{prefix}[{MERCHANT_KEY}]"), connection.merchant)
        .with(&format!("{prefix}[{CUSTOMER_KEY}]"), payment.customer.id)
        .maybe(&format!("{prefix}[{DEBT_KEY}]"), payment.debt)
        .with(&format!("{prefix}[event_type]"), &payment.tag)
}

/// Several merchants may share a Stripe account, and each hears the events of all.
pub(crate) fn our_payment(connection: &Connection, metadata: &HashMap<String, String>) -> Option<PaymentId> {
    let is_ours = *metadata.get(MERCHANT_KEY)? == connection.merchant.to_string();

    metadata.get(PAYMENT_KEY).filter(|_| is_ours)?.parse().ok()
}
