//! The subscription that a row describes, worked out before anything is added or compared.

use crate::model::import::{Course, End, Going, Row, Standing, StatedSubscription};
use crate::model::{Cover, Plan, ProviderName, Subscription, Terms};
use crate::pricing::{self, AdoptedPeriod, Assumption};
use crate::value::{Invalid, Period, Result};
use crate::workflow::account::Account;
use crate::workflow::start::unstarted;

pub(super) struct Wanted {
    /// It has not started, and is in no account.
    pub(super) subscription: Subscription,
    pub(super) period: AdoptedPeriod,
    pub(super) course: Course,
    pub(super) ends_with_period: bool,
    pub(super) assumptions: Vec<Assumption>,
}

impl Wanted {
    /// What the row leaves blank of its terms and its coupon is taken from the `stored` subscription.
    pub(super) fn of(
        account: &Account,
        plan: &Plan,
        stated: &StatedSubscription,
        course: Course,
        stored: Option<&Subscription>,
    ) -> Result<Self> {
        let going = if let Course::Going(going) = course { Some(going) } else { None };
        let paid_end = going.filter(|going| !going.is_trial).and_then(|going| going.period_end);
        let paid_period = stated.period_start.zip(paid_end).map(|(start, end)| Period { start, end });

        let terms = pricing::adopted_terms(plan, stated, paid_period, stored.map(|it| &it.terms))?;
        account.catalog().require_meters_of(&terms.price, &plan.family, "own_price")?;

        let mut subscription = unstarted(account, plan, terms);
        if let Some(zone) = stored.map(|it| &it.zone).or(stated.zone.as_ref()) {
            subscription.zone = zone.clone();
        }

        let interval = subscription.terms.interval();
        let period = pricing::adopted_period(stated, course, interval, &subscription.zone, account.now.billing)?;
        let mut wanted = Self { subscription, period, course, ends_with_period: false, assumptions: Vec::new() };

        wanted.set_end(stated, going)?;
        wanted.set_discount(account, stated, stored)?;
        if stated.own_price.is_none() {
            wanted.set_price(account, plan, stated)?;

            let is_interval_known = stated.interval.or(paid_period.and_then(Period::interval)).is_some();
            if !is_interval_known && stored.is_none() {
                pricing::require_plans_interval(account.catalog(), stated, &wanted.subscription.terms)?;
            }
        }

        Ok(wanted)
    }

    pub(super) fn is_paused(&self) -> bool {
        matches!(self.course, Course::Paused(_))
    }

    pub(super) fn pauses_at_period_end(&self) -> bool {
        matches!(self.course, Course::Going(going) if going.pauses_at_period_end && !self.ends_with_period)
    }

    fn set_end(&mut self, stated: &StatedSubscription, going: Option<Going>) -> Result<(), Invalid> {
        let subscription = &mut self.subscription;
        let Some(going) = going else {
            subscription.fixed_end = stated.ends_at;
            return Ok(());
        };

        subscription.fixed_end = match going.end {
            None => None,
            Some(End::WithPeriod) => Some(self.period.whole.end),
            Some(End::At(at)) => Some(at),
            Some(End::AfterRenewals(count)) => {
                Some(pricing::renewal_after(count, &self.period, subscription.terms.interval(), &subscription.zone)?)
            }
        };

        self.ends_with_period = subscription.is_over_by(self.period.whole.end);
        subscription.fixed_end.take_if(|_| self.ends_with_period);

        Ok(())
    }

    fn set_discount(
        &mut self,
        account: &Account,
        stated: &StatedSubscription,
        stored: Option<&Subscription>,
    ) -> Result<()> {
        let terms = &self.subscription.terms;
        let held = stored.and_then(|it| it.discount.clone());
        let held = held.filter(|it| it.coupon.covers(&terms.plan, terms.currency(), terms.interval()));

        self.subscription.discount = match &stated.coupon {
            None => held,
            Some(coupon) => match held.filter(|it| it.coupon.code.eq_ignore_ascii_case(&coupon.code)) {
                Some(same) if !coupon.has_end() && coupon.own.as_ref().is_none_or(|own| *own == same.coupon) => {
                    Some(same)
                }
                same => {
                    let new = pricing::adopted_coupon(coupon, same.as_ref(), account.catalog(), terms)?;
                    pricing::adopted_discount(new, coupon, &self.period, account.subscriber(&self.subscription))?
                }
            },
        };

        Ok(())
    }

    fn set_price(&mut self, account: &Account, plan: &Plan, stated: &StatedSubscription) -> Result<()> {
        let terms = &self.subscription.terms;
        let listed = listed_terms(plan, terms).unwrap_or_else(|| terms.clone());
        let is_billed = self.period.cover != Cover::Trial
            && !self.is_paused()
            && !self.ends_with_period
            && stated.standing != Some(Standing::PastDue);

        let kept = pricing::keep_amounts(account.subscriber(&self.subscription), &listed, stated, is_billed)?;
        self.subscription.terms = kept.terms;
        self.assumptions = kept.assumptions;

        Ok(())
    }

    /// A provider that is not connected yet is kept all the same, as a card is.
    pub(super) fn set_payer(&mut self, account: &Account, row: &Row, stated: &StatedSubscription) -> Result<()> {
        let customer = &account.customer;
        let of_row = row.held_at.as_ref().and_then(|held| held.card.as_ref());
        let of_row = of_row.and_then(|card| customer.named_card(&card.reference).ok());
        let card = match &stated.method {
            Some(named) => Some(customer.named_card(named)?),
            None => of_row.filter(|method| Some(method.id) != customer.default_method),
        };

        let named = stated.provider.as_ref().filter(|_| !self.subscription.terms.price.is_free());
        if let Some(name) = named.filter(|name| !awaits_connection(account, name)) {
            account.provider_for(Some(name), self.subscription.currency())?;
        }

        self.subscription.provider = named.or(card.map(|card| &card.provider)).cloned();
        self.subscription.card = card.map(|card| card.id);
        self.subscription.metadata = stated.metadata.clone();

        Ok(())
    }
}

fn awaits_connection(account: &Account, name: &ProviderName) -> bool {
    account.providers.profile(name).is_some() && !account.merchant.providers().contains(&name)
}

/// The same seats and items at the catalog's present price, if it has one for them.
pub(super) fn listed_terms(plan: &Plan, terms: &Terms) -> Option<Terms> {
    let price = plan.price(Some(terms.currency()), Some(terms.interval())).ok()?;

    Some(terms.at_price_of(&Terms::listed(plan, price)))
}
