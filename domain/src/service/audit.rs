//! The use case that checks a merchant's books.

use std::sync::Arc;

use strum::VariantArray;

use crate::model::Caller;
use crate::port::{AuditStore, Invariant, Violation};
use crate::value::Result;

/// Checks a merchant's books.
#[derive(Clone)]
pub struct Auditor {
    pub(super) store: Arc<dyn AuditStore>,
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::service::builders::{Mocks, is_outage, outage};

    #[tokio::test]
    async fn an_audit_that_could_not_finish_is_never_called_clean() {
        let mut mocks = Mocks::on("2027-04-16");
        mocks
            .audit
            .expect_violations()
            .returning(|_, invariant| if invariant == Invariant::SeatsFit { Err(outage()) } else { Ok(Vec::new()) });

        assert!(is_outage(mocks.into_services().auditor.audit(&Caller::of(MERCHANT)).await));
    }
}
