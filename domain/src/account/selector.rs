//! Says which subscription a request means, in each of the ways that the APIs do.

use super::{Account, Locator};
use crate::{
    Missing, Result, catalog,
    id::SubscriptionId,
    input::ExternalId,
    subscription::{Status, Subscription},
};

/// One subscription: named outright, or the newest of a customer's that fits.
#[derive(Debug, Clone)]
pub struct Selector {
    locator: Locator,
    id: Option<SubscriptionId>,
    family: Option<String>,
    family_of: Option<String>,
    plan: Option<String>,
    with_access: bool,
}

impl Selector {
    pub fn id(id: SubscriptionId) -> Self {
        Self::at(Locator::Subscription(id)).being(Some(id))
    }

    pub fn of(customer: ExternalId) -> Self {
        Self::at(Locator::External(customer))
    }

    fn at(locator: Locator) -> Self {
        Self { locator, id: None, family: None, family_of: None, plan: None, with_access: false }
    }

    pub fn being(self, id: Option<SubscriptionId>) -> Self {
        Self { id, ..self }
    }

    pub fn in_family(self, family: Option<String>) -> Self {
        Self { family, ..self }
    }

    /// The subscription that could move to this plan.
    pub fn in_family_of(self, plan: &str) -> Self {
        Self { family_of: Some(plan.to_owned()), ..self }
    }

    pub fn on_plan(self, plan: Option<String>) -> Self {
        Self { plan, ..self }
    }

    /// Passes over subscriptions that are unpaid or have not started.
    pub fn with_access(self) -> Self {
        Self { with_access: true, ..self }
    }

    pub(crate) fn locator(&self) -> &Locator {
        &self.locator
    }

    /// Picks the subscription out of its account.
    pub fn pick<'a>(&self, account: &'a Account) -> Result<&'a Subscription> {
        if let Locator::Subscription(id) = self.locator {
            return Ok(account.subscriptions.get(id)?);
        }
        Ok(self
            .matching(account)?
            .into_iter()
            .max_by_key(|found| found.status.gives_access())
            .ok_or(Missing::LiveSubscription)?)
    }

    pub(crate) fn matching<'a>(&self, account: &'a Account) -> Result<Vec<&'a Subscription>> {
        let prices = account.catalog();
        let family = match &self.family_of {
            Some(plan) => Some(&prices.plan(plan).ok_or_else(|| catalog::unknown_plan(plan))?.family),
            None => self.family.as_ref(),
        };
        let plan = self.plan.as_ref().map(|plan| prices.plan(plan).map(|plan| plan.id));
        let fits = |found: &&Subscription| {
            !matches!(found.status, Status::Incomplete | Status::Canceled)
                && (found.status.gives_access() || !self.with_access)
                && self.id.is_none_or(|id| found.id == id)
                && family.is_none_or(|family| found.family.eq_ignore_ascii_case(family))
                && plan.is_none_or(|plan| Some(found.terms.plan_id) == plan)
        };
        Ok(account.subscriptions.iter().filter(fits).collect())
    }
}
