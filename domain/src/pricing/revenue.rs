//! Monthly recurring revenue.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::position::Subscriber;
use crate::model::{Recurring, Status};
use crate::value::{Exact, Money, Refusal};

/// What a subscription brings each month, after its discount and before tax.
/// A trial brings nothing yet, and a suspended subscription nothing any more.
pub(crate) fn monthly_revenue(subscriber: Subscriber<'_>) -> Result<Money, Refusal> {
    let subscription = subscriber.subscription;
    if !matches!(subscription.status, Status::Active | Status::PastDue) {
        return Ok(Money::zero(subscription.currency()));
    }

    let tax = subscriber.treatment_of(&subscription.terms, subscriber.now);
    let net = Recurring::under(&subscription.terms, subscription.discount.as_ref(), &tax)?.net;

    Exact::from(net).share(subscription.terms.interval().per_year(), 12)?.round(net.currency())
}

/// How far a subscription's revenue has moved since it was last counted.
pub(crate) fn revenue_move(subscriber: Subscriber<'_>) -> Result<Money, Refusal> {
    let subscription = subscriber.subscription;
    let counted = Money::from_minor(subscription.monthly_revenue, subscription.currency())?;

    monthly_revenue(subscriber)?.minus(counted)
}

/// Adds up each day's moves, oldest first, into one series of totals for each currency.
pub(crate) fn revenue_series(moves: Vec<(Timestamp, Money)>) -> Result<Vec<Vec<(Timestamp, Money)>>, Refusal> {
    let mut by_currency = BTreeMap::<_, Vec<(Timestamp, Money)>>::new();

    for (day, moved) in moves {
        let series = by_currency.entry(moved.currency().code()).or_default();
        let total = series.last().map_or(Ok(moved), |(_, before)| before.plus(moved))?;

        series.push((day, total));
    }

    Ok(by_currency.into_values().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Discount;
    use crate::model::Subscription;
    use crate::model::builders::{discount, running};
    use crate::pricing::builders::Case;
    use crate::value::Interval;
    use crate::value::builders::{day, money, usd};

    #[test]
    fn a_year_counts_as_twelve_months_after_its_discount() {
        let yearly = Discount::new(discount("FIFTH", 0).coupon, Interval::Year).for_next_period(Interval::Year);
        let mut subscription = Subscription { discount: yearly, ..running("hundred", 1) };
        subscription.terms.price.interval = Interval::Year;

        assert_eq!(monthly_revenue(Case::of(subscription).subscriber()), Ok(usd("6.67")));
    }

    #[test]
    fn tax_that_a_price_includes_is_no_revenue() {
        let mut case = Case::of(running("hundred", 1));
        case.customer.profile.country = Some("DE".to_owned());
        assert_eq!(monthly_revenue(case.subscriber()), Ok(usd("100.00")));

        case.subscription.terms.price.includes_tax = true;
        assert_eq!(monthly_revenue(case.subscriber()), Ok(usd("84.03")));
    }

    #[test]
    fn revenue_lasts_through_the_grace_period_and_ends_with_suspension() {
        let moved = |status| {
            revenue_move(
                Case::of(Subscription { status, monthly_revenue: 10_000, ..running("hundred", 1) }).subscriber(),
            )
        };

        assert_eq!(moved(Status::PastDue), Ok(usd("0")));
        assert_eq!(moved(Status::Suspended), Ok(usd("-100.00")));
    }

    #[test]
    fn each_currency_has_its_own_running_total() {
        let (first, second) = (day("2027-04-01"), day("2027-04-02"));

        let series =
            revenue_series(vec![(first, usd("100")), (first, money("90", "EUR")), (second, usd("-30"))]).unwrap();

        assert_eq!(series, [vec![(first, money("90", "EUR"))], vec![(first, usd("100")), (second, usd("70"))]]);
    }
}
