//! Use cases that answer what a customer may use, and count their use.

use rust_decimal::Decimal;

use super::upkeep::Upkeep;
use crate::model::{Caller, Permission, Usage};
use crate::port::Locator;
use crate::value::Result;
use crate::workflow::Selector;
use crate::workflow::entitlement::{self, Answer, Question};

/// Answers questions about access, and counts use against limits.
#[derive(Clone)]
pub struct Entitlements {
    pub(super) upkeep: Upkeep,
}

impl Entitlements {
    /// It costs one read.
    pub async fn check(&self, caller: &Caller, customer: &Locator, question: &Question) -> Result<Answer> {
        caller.require(Permission::Read)?;

        let account = self.upkeep.accounts.read(caller, customer).await?;
        entitlement::answer(&account, question)
    }

    pub async fn usage(&self, caller: &Caller, selector: &Selector, metric: &str) -> Result<Usage> {
        caller.require(Permission::Read)?;

        let account = self.upkeep.accounts.read(caller, selector.locator()).await?;
        entitlement::usage(&account, selector, metric)
    }

    /// Adds to a metric's count for this period. It is never billed, and never refused for passing its limit.
    pub async fn record_use(
        &self,
        caller: &Caller,
        selector: &Selector,
        metric: &str,
        value: Decimal,
    ) -> Result<Usage> {
        caller.require_merchant()?;
        entitlement::require_countable(value)?;

        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let usage = entitlement::record_use(&mut locked.account, selector, metric, value)?;
        locked.commit().await?;

        Ok(usage)
    }
}
