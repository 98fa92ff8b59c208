//! Whether a long period has a refill each month, and which month is running.

use jiff::Timestamp;

use super::position::Subscriber;
use crate::model::{Catalog, Cover, Current, Terms};
use crate::value::{Cycle, Interval, Period, Result};

/// The month that credits are granted for at an instant, if the subscription is refilled monthly.
pub(crate) fn grant_month(subscriber: Subscriber<'_>, at: Timestamp) -> Result<Option<Period>> {
    let subscription = subscriber.subscription;

    month_of(subscriber, &subscription.terms, subscription.running()?, at)
}

pub(super) fn month_of(
    subscriber: Subscriber<'_>,
    terms: &Terms,
    current: &Current,
    at: Timestamp,
) -> Result<Option<Period>> {
    let subscription = subscriber.subscription;
    let has_overage = subscription.pools.iter().any(|pool| pool.overage > 0);

    if current.cover == Cover::Trial || !is_refilled_monthly(subscriber.catalog, terms, has_overage)? {
        return Ok(None);
    }

    let zone = &subscription.zone.0;
    let month = Cycle::holding(current.cycle.anchor, at, Interval::Month, zone)?;

    Ok(Some(month.period(Interval::Month, zone)?))
}

/// A plan without pools keeps the monthly turn for as long as earlier overage waits to be billed at it.
fn is_refilled_monthly(catalog: &Catalog, terms: &Terms, has_overage: bool) -> Result<bool> {
    let plan = catalog.plan_of(terms)?;
    let has_monthly_pool = plan.credit_pools.iter().any(|pool| plan.refills_monthly(pool));
    let has_monthly_turn = if plan.credit_pools.is_empty() { has_overage } else { has_monthly_pool };

    Ok(terms.interval() > Interval::Month && has_monthly_turn)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::catalog;
    use crate::model::{Refill, Terms};
    use crate::value::Interval;

    /// Whether `core` has monthly refills when it is paid by the year, with its pool set so.
    fn is_monthly(refill: Option<Refill>, is_sold_monthly: bool) -> bool {
        let mut catalog = catalog();
        let core = catalog.plans.iter_mut().find(|plan| plan.key == "core").unwrap();
        core.credit_pools[0].refill = refill;
        core.prices.retain(|price| is_sold_monthly || price.interval == Interval::Year);
        let yearly = Terms::listed(core, core.prices.last().unwrap());

        is_refilled_monthly(&catalog, &yearly, false).unwrap()
    }

    #[test]
    fn a_monthly_price_decides_unless_the_pool_does() {
        assert!(is_monthly(None, true) && !is_monthly(None, false));
        assert!(is_monthly(Some(Refill::Month), false) && !is_monthly(Some(Refill::Period), true));
    }
}
