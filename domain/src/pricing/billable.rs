//! Refuses terms whose next invoice could not be added up, or could not be collected.

use super::component::{components_of, list_price};
use super::position::Position;
use crate::model::{Quote, Recurring, Subscription, Terms, Totals};
use crate::value::{Money, Refusal};

/// A renewal that cannot be added up would fail for ever, and leave its subscription active and unpaid.
/// `more` is what would join the unbilled lines. A coupon may run out and tax may rise to 100%, so both are assumed.
pub(super) fn require_billable(subscription: &Subscription, terms: &Terms, more: Money) -> Result<(), Refusal> {
    let price = list_price(&components_of(terms)?)?.round(terms.currency())?;
    let unbilled = unbilled_in(subscription, terms)?.at_least_zero();

    let net = price.plus(unbilled)?.plus(more.at_least_zero())?;
    let highest_tax = net;

    // The sum is refused if it is too large for an amount, and that is all that is asked of it.
    net.plus(highest_tax).map(drop)
}

/// Refuses a change that makes the next invoice larger than any of the merchant's providers takes in one payment.
pub(crate) fn require_collectable(position: &Position<'_>, quote: &Quote, deferred: Money) -> Result<(), Refusal> {
    let subscription = position.subscriber.subscription;
    let unbilled = unbilled_in(subscription, &quote.terms)?;
    let next = quote.recurring.gross.plus(unbilled)?.plus(deferred)?;

    let limits = position.providers.0.iter().filter_map(|provider| provider.limits(quote.currency()));
    let Some(most) = limits.map(|limits| limits.maximum).max() else { return Ok(()) };

    // One who is beyond the limit already may still come down.
    let tax = position.subscriber.treatment_of(&subscription.terms, quote.effective_at);
    let present = Recurring::under(&subscription.terms, subscription.discount.as_ref(), &tax)?.gross;
    if next.minor() <= most || next.minor() <= present.minor() + unbilled.minor() {
        return Ok(());
    }

    Err(Refusal::ProviderUnsuitable(format!(
        "the next invoice would be {next}, more than any connected provider takes in one payment; choose less, or have \
         the merchant collect it by invoice"
    )))
}

/// A move to another currency leaves the unbilled lines behind.
fn unbilled_in(subscription: &Subscription, terms: &Terms) -> Result<Money, Refusal> {
    let lines = if subscription.currency() == terms.currency() { &subscription.unbilled[..] } else { &[] };

    Ok(Totals::of(terms.currency(), lines)?.total)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{running, terms};
    use crate::pricing::builders::{Case, at_once, to_seats};
    use crate::value::builders::usd;

    #[test]
    fn a_next_invoice_must_leave_room_for_any_tax() {
        let billable = |more| require_billable(&running("ten", 1), &terms("ten", 1), usd(more));

        assert_eq!(billable("4999999999989.99"), Ok(()));
        assert_eq!(billable("4999999999990.00"), Err(Refusal::AmountTooLarge));
    }

    #[test]
    fn a_renewal_beyond_every_providers_limit_is_refused_unless_it_is_a_step_down() {
        let collectable = |from, to| {
            let case = Case::of(running("team", from));

            require_collectable(&case.position(), &case.quote(at_once(to_seats(to))).unwrap(), usd("0")).is_ok()
        };

        // The provider takes $999,999.99, which is 142,857 seats.
        assert_eq!(
            [collectable(10, 142_857), collectable(10, 142_858), collectable(200_000, 150_000)],
            [true, false, true]
        );
    }
}
