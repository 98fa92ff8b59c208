//! The use case that checks a merchant's books.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use strum::VariantArray;

use crate::model::Caller;
use crate::port::{AuditStore, Invariant, Violation};
use crate::value::Result;

/// More would take connections and memory from billing.
const AT_ONCE: usize = 2;

/// Checks a merchant's books.
#[derive(Clone)]
pub struct Auditor {
    pub(super) store: Arc<dyn AuditStore>,
}

impl Auditor {
    /// Every violation found; none if the books are clean.
    pub async fn audit(&self, caller: &Caller) -> Result<Vec<Violation>> {
        caller.require_merchant()?;

        let check = |place: usize| async move {
            self.store.violations(caller.merchant(), Invariant::VARIANTS[place]).await.map(|found| (place, found))
        };
        let checks = stream::iter(0..Invariant::VARIANTS.len()).map(check).buffer_unordered(AT_ONCE);

        let in_order: BTreeMap<_, _> = checks.try_collect().await?;
        Ok(in_order.into_values().flatten().collect())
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
