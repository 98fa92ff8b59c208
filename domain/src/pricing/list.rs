//! What terms cost a period, apart from any change.

use super::discount::discount_at_renewal;
use super::position::Subscriber;
use crate::model::{Plan, Price, Recurring, Terms};
use crate::value::{Money, Refusal};

impl Plan {
    /// What a whole period costs at this price with so many seats, as the catalog lists it and before any discount.
    pub fn period_price(&self, price: &Price, seats: u32) -> Result<Money, Refusal> {
        let mut terms = Terms::listed(self, price);
        terms.choose_seats(seats, self)?;

        Ok(Recurring::of(&terms, None, None)?.net)
    }
}

/// What a subscriber's next period would cost on these terms, with their discount and their tax.
pub(crate) fn recurring_on(subscriber: Subscriber<'_>, terms: &Terms) -> Result<Recurring, Refusal> {
    let discount = discount_at_renewal(subscriber.subscription, terms, None);
    let renews_at = subscriber.subscription.period_end().unwrap_or(subscriber.now);

    Recurring::under(terms, discount.as_ref(), &subscriber.treatment_of(terms, renews_at))
}

#[cfg(test)]
mod tests {
    use crate::model::builders::catalog;
    use crate::value::builders::usd;

    #[test]
    fn a_period_costs_its_base_and_the_seats_beyond_those_included() {
        let catalog = catalog();
        let business = catalog.plan("business").unwrap();
        let cost = |seats| business.period_price(&business.prices[0], seats);

        assert_eq!([cost(1), cost(12)], [Ok(usd("150.00")), Ok(usd("174.00"))]);
        assert!(cost(51).is_err());
    }
}
