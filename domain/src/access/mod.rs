//! Who is calling, and what they may do.

mod service;

pub use service::{Access, Issued};

use crate::Result;

pub use crate::model::Permission;

pub use crate::model::Grant;

pub use crate::model::Entrance;

pub use crate::model::Caller;

pub use crate::model::Role;

pub use crate::model::Key;

pub use crate::port::KeyStore;
#[cfg(feature = "mocks")]
pub use crate::port::MockKeyStore;

impl Caller {
    pub(crate) fn reserve_for_merchant(&self, asked: bool, action: &str) -> Result<()> {
        if asked { self.require_merchant_to(action) } else { Ok(()) }
    }
}
