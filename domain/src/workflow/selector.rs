//! Says which subscription a request means, in each of the ways that the APIs do.

use super::account::Account;
use crate::model::{MAIN_POOL, Status, Subscription, unknown_plan};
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
    concern: Concern,
}

/// What a request is about. That decides among several subscriptions that fit it.
#[derive(Debug, Clone, Copy)]
enum Concern {
    Anything,
    Seats,
    Credits,
    Payment,
}

impl Selector {
    pub fn id(id: SubscriptionId) -> Self {
        Self::at(Locator::Subscription(id)).being(Some(id))
    }

    pub fn of(customer: ExternalId) -> Self {
        Self::at(Locator::External(customer))
    }

    fn at(locator: Locator) -> Self {
        Self {
            locator,
            id: None,
            family: None,
            family_of: None,
            plan: None,
            with_access: false,
            concern: Concern::Anything,
        }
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

    /// Prefers one that is priced by the seat, unless the newest already seats someone.
    pub fn about_seats(self) -> Self {
        Self { concern: Concern::Seats, ..self }
    }

    /// Prefers one whose plan has the [main pool](MAIN_POOL) of credits, and then one that is not free.
    pub fn about_credits(self) -> Self {
        Self { concern: Concern::Credits, ..self }
    }

    /// Prefers one that is overdue, and then one that is not free.
    pub fn about_payment(self) -> Self {
        Self { concern: Concern::Payment, ..self }
    }

    pub(crate) fn locator(&self) -> &Locator {
        &self.locator
    }

    /// Picks the subscription out of its account.
    pub fn pick<'a>(&self, account: &'a Account) -> Result<&'a Subscription> {
        if let Locator::Subscription(id) = self.locator {
            return Ok(account.subscriptions.get(id)?);
        }

        let is_paid = |found: &Subscription| !found.terms.price.is_free();
        match self.concern {
            Concern::Anything => self.newest_preferring(account, Subscription::has_access),
            Concern::Seats => match self.newest_preferring(account, Subscription::has_access)? {
                newest if newest.seats_used > 0 => Ok(newest),
                _ => self.newest_preferring(account, |found| (found.has_access(), found.terms.price.is_per_seat())),
            },
            Concern::Credits => {
                self.newest_preferring(account, |found| (has_pool(account, found, MAIN_POOL), is_paid(found)))
            }
            Concern::Payment => self.newest_preferring(account, |found| (found.is_in_arrears(), is_paid(found))),
        }
    }

    /// Picks among those that give access, preferring any whose plan has this pool of credits.
    pub(super) fn pick_with_pool<'a>(&self, account: &'a Account, pool: &str) -> Result<&'a Subscription> {
        self.clone().with_access().newest_preferring(account, |found| has_pool(account, found, pool))
    }

    /// Picks among those that give access, preferring any that are `preferred`.
    pub(super) fn pick_with_access<'a>(
        &self,
        account: &'a Account,
        preferred: impl Fn(&Subscription) -> bool,
    ) -> Result<&'a Subscription> {
        self.clone().with_access().newest_preferring(account, preferred)
    }

    fn newest_preferring<'a, Rank: Ord>(
        &self,
        account: &'a Account,
        preferred: impl Fn(&Subscription) -> Rank,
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

fn has_pool(account: &Account, subscription: &Subscription, pool: &str) -> bool {
    account.catalog().plan_of(&subscription.terms).is_ok_and(|plan| plan.pool(pool).is_some())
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
        start(&mut account, purchase("core", 1, Collection::External)).unwrap();
        let acme = || Selector::of(external_id("acme"));
        let plan = |selector: Selector| selector.pick(&account).map(|found| found.terms.plan.clone());

        assert_eq!(plan(acme()).unwrap(), "core");
        assert_eq!(plan(acme().in_family_of("hundred")).unwrap(), "team");
        assert!(matches!(
            plan(acme().on_plan(Some("ten".to_owned()))),
            Err(Error::NotFound(Missing::LiveSubscription))
        ));
    }

    #[test]
    fn seats_go_to_the_one_that_is_priced_by_the_seat_unless_the_newest_has_some() {
        let mut account = paid_outside("team", 10);
        let (newest, _) = start(&mut account, purchase("core", 1, Collection::External)).unwrap();
        let for_seats = Selector::of(external_id("acme")).about_seats();
        assert_eq!(for_seats.pick(&account).unwrap().terms.plan, "team");

        account.subscriptions.edit(newest).unwrap().seats_used = 1;

        assert_eq!(for_seats.pick(&account).unwrap().terms.plan, "core");
    }

    #[test]
    fn credits_are_those_of_the_plan_with_the_pool_and_a_payment_is_for_what_is_overdue() {
        let mut account = paid_outside("core", 1).on("2027-04-16");
        start(&mut account, purchase("ten", 1, Collection::External)).unwrap();
        let acme = || Selector::of(external_id("acme"));
        assert_eq!(acme().about_credits().pick(&account).unwrap().terms.plan, "core");
        assert_eq!(acme().about_payment().pick(&account).unwrap().terms.plan, "ten");

        let account = account.on("2027-05-02");

        assert_eq!(acme().about_payment().pick(&account).unwrap().terms.plan, "core");
    }
}
