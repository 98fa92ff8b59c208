//! The invariants that stored data must keep, checked apart from the rules that wrote it.

use std::sync::Arc;

use strum::VariantArray;

use crate::{Result, access::Caller};

pub use crate::port::Invariant;

pub use crate::port::Violation;

pub use crate::port::AuditStore;
#[cfg(feature = "mocks")]
pub use crate::port::MockAuditStore;

/// Checks a merchant's books.
#[derive(Clone)]
pub struct Auditor {
    pub(crate) store: Arc<dyn AuditStore>,
}

impl Auditor {
    /// Every violation found; none if the books are clean.
    pub async fn audit(&self, caller: &Caller) -> Result<Vec<Violation>> {
        caller.require_merchant()?;
        let mut found = Vec::new();
        for invariant in Invariant::VARIANTS {
            found.extend(self.store.violations(caller.merchant(), *invariant).await?);
        }
        Ok(found)
    }
}
