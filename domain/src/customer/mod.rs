//! Customers: who pays, how they can pay, and what the merchant owes them.

mod method;
mod service;

pub use method::{Instrument, PaymentMethod};
pub use service::Customers;

pub use crate::model::Customer;

use crate::model::slug_of;

pub use crate::model::CustomerRef;

pub use crate::model::Profile;

pub use crate::model::BillingOwner;

pub use crate::model::Overrides;
