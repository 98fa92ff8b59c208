//! Says which subscription a request means, in each of the ways that the APIs do.

use super::account::Account;
use crate::model::{Status, Subscription, unknown_plan};
use crate::port::Locator;
use crate::value::{ExternalId, Missing, Result, SubscriptionId};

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

        self.newest_preferring(account, |found| found.has_access())
    }

    /// Picks among those that give access, preferring any that are `preferred`.
    pub(super) fn pick_with_access<'a>(
        &self,
        account: &'a Account,
        preferred: impl Fn(&Subscription) -> bool,
    ) -> Result<&'a Subscription> {
        self.clone().with_access().newest_preferring(account, preferred)
    }

    fn newest_preferring<'a>(
        &self,
        account: &'a Account,
        preferred: impl Fn(&Subscription) -> bool,
    ) -> Result<&'a Subscription> {
        let catalog = account.catalog();
        let family = match &self.family_of {
            Some(plan) => Some(&catalog.plan(plan).ok_or_else(|| unknown_plan(plan))?.family),
            None => self.family.as_ref(),
        };
        let is_on =
            |found: &Subscription, plan: &str| catalog.plan(plan).is_some_and(|plan| plan.id == found.terms.plan_id);

        let fitting = account
            .subscriptions
            .iter()
            .filter(|found| !matches!(found.status, Status::Incomplete | Status::Canceled))
            .filter(|found| found.has_access() || !self.with_access)
            .filter(|found| self.id.is_none_or(|id| found.id == id))
            .filter(|found| family.is_none_or(|family| found.is_in_family(family)))
            .filter(|found| self.plan.as_ref().is_none_or(|plan| is_on(found, plan)));

        Ok(fitting.max_by_key(|found| preferred(found)).ok_or(Missing::LiveSubscription)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Collection;
    use crate::value::Error;
    use crate::value::builders::external_id;
    use crate::workflow::builders::{paid_outside, purchase};
    use crate::workflow::start::start;

    #[test]
    fn the_newest_subscription_is_meant_unless_a_family_or_a_plan_is_named() {
        let mut account = paid_outside("team", 10);
        start(&mut account, &purchase("core", 1, Collection::External)).unwrap();
        let acme = || Selector::of(external_id("acme"));
        let plan = |selector: Selector| selector.pick(&account).map(|found| found.terms.plan.clone());

        assert_eq!(plan(acme()).unwrap(), "core");
        assert_eq!(plan(acme().in_family_of("hundred")).unwrap(), "team");
        assert!(matches!(
            plan(acme().on_plan(Some("ten".to_owned()))),
            Err(Error::NotFound(Missing::LiveSubscription))
        ));
    }
}
