//! Merchants: the businesses that sell through Prorata, and their sandboxes.

mod service;

pub use crate::value::Secret;
pub use service::{Merchants, NewMerchant, Onboarded};

pub use crate::model::Merchant;

pub use crate::model::Preferences;

pub use crate::model::PublicAccess;

pub use crate::model::Secrets;

pub use crate::port::StoredMerchant;

pub use crate::port::MerchantStore;
#[cfg(feature = "mocks")]
pub use crate::port::MockMerchantStore;
