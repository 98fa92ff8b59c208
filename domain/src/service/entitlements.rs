//! Use cases that answer what a customer may use, and count their use.

use rust_decimal::Decimal;

use super::upkeep::Upkeep;
use crate::model::{Caller, Permission, Usage};
use crate::port::Locator;
use crate::value::Result;
use crate::workflow::entitlement::{self, Answer, MeteredAnswer, Question};
use crate::workflow::usage::Detail;
use crate::workflow::{Selector, upkeep};

/// Answers questions about access, and counts use against limits.
#[derive(Clone)]
pub struct Entitlements {
    pub(super) upkeep: Upkeep,
}

impl Entitlements {
    /// It costs one read, and another where the feature is a meter.
    pub async fn check(&self, caller: &Caller, customer: &Locator, question: &Question) -> Result<Answer> {
        Ok(self.check_with_use(caller, customer, question).await?.answer)
    }

    /// As [`check`](Self::check), with the use so far where the feature is a meter.
    pub async fn check_with_use(
        &self,
        caller: &Caller,
        customer: &Locator,
        question: &Question,
    ) -> Result<MeteredAnswer> {
        caller.require(Permission::Read)?;

        let mut account = self.upkeep.accounts.read_without_use(caller, customer).await?;

        // A cap must not outlast its usage period for want of the worker.
        if entitlement::is_about_meter(&account, question) {
            upkeep::catch_up(&mut account)?;
            self.upkeep.accounts.read_use(&mut account, Detail::Stretches).await?;
        }

        entitlement::answer_with_use(&account, question)
    }

    pub async fn usage(&self, caller: &Caller, selector: &Selector, metric: &str) -> Result<Usage> {
        caller.require(Permission::Read)?;

        let account = self.upkeep.accounts.read_without_use(caller, selector.locator()).await?;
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
