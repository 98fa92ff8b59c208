//! What a subscription's coupon takes off, now and in the period to come.

use jiff::Timestamp;

use super::billing_date::cycle_ending_at;
use crate::model::{Coupon, CouponChange, Discount, Subscription, Terms};
use crate::value::{Currency, Exact, Refusal, Result};

/// What a discount comes to in one period of some terms.
#[derive(Clone, Copy)]
pub(super) struct Reduction<'a> {
    pub(super) coupon: &'a Coupon,
    /// How many times the coupon's percentage or amount applies, as a fraction.
    pub(super) times: (i64, i64),
}

impl<'a> Reduction<'a> {
    pub(super) fn of(discount: Option<&'a Discount>, terms: &Terms) -> Option<Self> {
        discount.map(|discount| Self { coupon: &discount.coupon, times: discount.times(terms.interval()) })
    }

    pub(super) fn is_percentage(self) -> bool {
        self.coupon.percent_off.is_some()
    }

    /// What it takes off the period's `price`. It is never more than that price.
    pub(super) fn off(self, price: Exact) -> Result<Exact, Refusal> {
        let once = match self.coupon.percent_off {
            Some(percent) => price.percent(percent.0)?,
            None => self.coupon.amount_off.unwrap_or_default().0.into(),
        };

        Ok(price.min(once.share(self.times.0, self.times.1)?))
    }

    /// Such as `20%`, `100% × 3/12` or `$5.00 × 3`.
    pub(super) fn size(self, currency: Currency) -> String {
        taken_times(self.coupon.size(currency), self.times)
    }
}

pub(super) fn taken_times(size: String, times: (i64, i64)) -> String {
    match times {
        (1, 1) => size,
        (count, 1) => format!("{size} × {count}"),
        (part, whole) => format!("{size} × {part}/{whole}"),
    }
}

/// The subscription's discount, if its coupon covers these terms too.
pub(super) fn discount_on(subscription: &Subscription, terms: &Terms) -> Option<Discount> {
    let covers = |discount: &Discount| discount.coupon.covers(&terms.plan, terms.currency(), terms.interval());
    let covering = subscription.discount.clone().filter(covers)?;

    Some(covering.counted_in_time(subscription.terms.interval()))
}

/// The discount for a period on these terms that follows the present one, after any `change` of coupon.
pub(super) fn discount_at_renewal(
    subscription: &Subscription,
    terms: &Terms,
    change: Option<&CouponChange>,
) -> Option<Discount> {
    let held = change.map_or_else(|| discount_on(subscription, terms), |change| change.unused_on(terms));

    held?.for_next_period(terms.interval())
}

/// A period that a billing date cuts short uses only that much of its coupon's time.
pub(super) fn discount_up_to(
    billing_date: Option<Timestamp>,
    discount: Option<Discount>,
    subscription: &Subscription,
    terms: &Terms,
    start: Timestamp,
) -> Result<Option<Discount>> {
    let Some(end) = billing_date else { return Ok(discount) };
    let covered = cycle_ending_at(end).share_by_months(start, terms.interval(), &subscription.zone.0)?;

    Ok(discount.map(|discount| discount.covering_only(covered)))
}

/// What is left of the discount for these terms, if the present period is used only up to `at`.
pub(crate) fn discount_left_at(subscription: &Subscription, terms: &Terms, at: Timestamp) -> Result<Option<Discount>> {
    let Some(discount) = discount_on(subscription, terms) else { return Ok(None) };

    let cycle = subscription.running()?.cycle;
    let unused = cycle.share_by_months(at, subscription.terms.interval(), &subscription.zone.0)?;

    Ok(Some(discount.returning(unused)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{discount, running, terms};
    use crate::value::Interval;
    use crate::value::builders::{currency, day, usd};

    fn yearly() -> Terms {
        let mut terms = terms("hundred", 1);
        terms.price.interval = Interval::Year;

        terms
    }

    #[test]
    fn an_amount_off_never_exceeds_the_price() {
        let five = discount("FIVE", 0);

        assert_eq!(Reduction::of(Some(&five), &yearly()).unwrap().off(usd("3.00").into()), Ok(usd("3.00").into()));
    }

    #[test]
    fn an_amount_off_covers_only_its_own_currency() {
        let mut in_euros = terms("hundred", 1);
        in_euros.price.currency = currency("EUR");
        let holding = |code| Subscription { discount: Some(discount(code, 1)), ..running("hundred", 1) };

        assert_eq!(discount_on(&holding("FIVE"), &in_euros), None);
        assert_eq!(discount_on(&holding("FIFTH"), &in_euros), Some(discount("FIFTH", 1)));
    }

    #[test]
    fn a_year_that_begins_in_mid_month_gets_the_months_and_days_that_are_left() {
        let monthly = Subscription { discount: Some(discount("FIFTH", 1)), ..running("hundred", 1) };

        let left = discount_left_at(&monthly, &yearly(), day("2027-04-16")).unwrap().unwrap();
        let year = left.for_next_period(Interval::Year);
        let reduction = Reduction::of(year.as_ref(), &yearly()).unwrap();

        assert_eq!(reduction.size(currency("USD")), "20% × 5/24");
        assert_eq!(reduction.off(usd("1200").into()), Ok(usd("50").into()));
    }

    #[test]
    fn a_renewal_takes_the_next_period_until_none_is_left() {
        let renewed = |periods_used| {
            let monthly = Subscription { discount: Some(discount("FIFTH", periods_used)), ..running("hundred", 1) };

            discount_at_renewal(&monthly, &monthly.terms, None)
        };

        assert_eq!([renewed(2), renewed(3)], [Some(discount("FIFTH", 3)), None]);
    }
}
