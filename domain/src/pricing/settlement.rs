//! Where a total goes: to or from the balance, to the next invoice, or to the payer.

use super::position::Position;
use crate::model::{Collection, Limits, ProviderProfile, Quote, Settlement};
use crate::value::{Currency, Money, Refusal};

/// Credit for time that was never paid for only reduces that debt, so `debt_reduced` is left out of the total.
pub(super) fn settlement_of(total: Money, debt_reduced: Money, position: &Position<'_>) -> Result<Settlement, Refusal> {
    let invoiced = total.plus(debt_reduced)?;

    let settlement = match invoiced.is_negative() {
        true => Settlement { to_balance: -invoiced, ..Settlement::nothing(total.currency()) },
        false => divide_charge(invoiced, position)?,
    };

    Ok(Settlement { debt_reduced: debt_reduced.is_positive().then_some(debt_reduced), ..settlement })
}

fn divide_charge(total: Money, position: &Position<'_>) -> Result<Settlement, Refusal> {
    let currency = total.currency();
    let balance_used = available_balance(currency, position)?.up_to(total);
    let settlement = Settlement { balance_used, due_now: total.minus(balance_used)?, ..Settlement::nothing(currency) };

    let chosen = position.subscriber.subscription.provider.as_ref();
    match position.providers.choose(chosen, currency).ok().and_then(|profile| profile.limits(currency)) {
        // No provider is chosen yet, so the default one's minimum applies, but not its rounding step.
        Some(limits) if chosen.is_none() => within_limits(settlement, Limits { step: 1, ..limits }),
        Some(limits) => within_limits(settlement, limits),
        None => Ok(settlement),
    }
}

/// Accepting a quote supersedes a pending change, so what that change has reserved counts as available.
fn available_balance(currency: Currency, position: &Position<'_>) -> Result<Money, Refusal> {
    let balance = position.subscriber.customer.balance(currency);

    match position.pending.map(|change| change.quote.settlement.balance_used) {
        Some(reserved) if reserved.currency() == currency => balance.plus(reserved),
        _ => Ok(balance),
    }
}

/// As much of `owed` as a provider can take. That is nothing where it is below the minimum.
pub(crate) fn collectable(owed: Money, limits: Limits) -> Result<Money, Refusal> {
    let whole_steps = owed.minor() - owed.minor() % limits.step.max(1);

    Money::from_minor(if whole_steps < limits.minimum { 0 } else { whole_steps }, owed.currency())
}

/// Splits what is owed into the amount that a provider is asked for, and the rest that it cannot take.
pub(crate) fn amount_to_ask(owed: Money, provider: &ProviderProfile) -> Result<(Money, Money), Refusal> {
    let amount = collectable(owed, provider.limits_for(owed)?)?;
    if !amount.is_positive() {
        return Err(Refusal::ProviderUnsuitable(format!(
            "{owed} is less than {} takes; pay it another way",
            provider.title
        )));
    }

    Ok((amount, owed.minus(amount)?))
}

/// Carries whatever a provider with these limits could not take.
pub(crate) fn within_limits(settlement: Settlement, limits: Limits) -> Result<Settlement, Refusal> {
    let owed = settlement.owed()?;
    let due_now = collectable(owed, limits)?;

    Ok(Settlement { due_now, carried: owed.minus(due_now)?, ..settlement })
}

/// Leaves all that the balance does not cover for the next invoice.
pub(crate) fn all_carried(settlement: Settlement) -> Result<Settlement, Refusal> {
    let owed = settlement.owed()?;

    Ok(Settlement { carried: owed, due_now: Money::zero(owed.currency()), ..settlement })
}

/// Nothing is due, and no balance is set aside, for lines that will be billed at a later time.
pub(super) fn put_off(quote: Quote) -> Result<Quote, Refusal> {
    let carried = quote.total()?.at_least_zero();

    Ok(Quote { settlement: Settlement { carried, ..Settlement::nothing(quote.currency()) }, ..quote })
}

impl Quote {
    /// Where the total goes when it is collected in this way; `settlement` assumes a provider takes it.
    pub fn settlement_by(&self, collection: Collection) -> Result<Settlement, Refusal> {
        let nothing = Settlement::nothing(self.currency());

        Ok(match collection {
            _ if self.is_for_later() => self.settlement,
            Collection::NextInvoice => Settlement { carried: self.total()?.at_least_zero(), ..nothing },
            // No provider's minimum applies to money that came another way.
            Collection::External => {
                Settlement { due_now: self.settlement.owed()?, carried: nothing.carried, ..self.settlement }
            }
            _ => self.settlement,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{pending_change, running};
    use crate::pricing::builders::{Case, to_seats};
    use crate::value::builders::{money, usd};

    /// The balance used, what is carried, what is due now, and what goes to the balance.
    fn split(case: &Case, total: &str) -> [Money; 4] {
        let Settlement { balance_used, carried, due_now, to_balance, .. } =
            settlement_of(usd(total), usd("0"), &case.position()).unwrap();

        [balance_used, carried, due_now, to_balance]
    }

    fn with_balance(balance: &str) -> Case {
        let mut case = Case::of(running("team", 10));
        case.customer.set_balance(usd(balance));

        case
    }

    #[test]
    fn the_balance_is_spent_before_the_payer_is_asked() {
        assert_eq!(split(&with_balance("5.00"), "17.50"), ["5.00", "0", "12.50", "0"].map(usd));
        assert_eq!(split(&with_balance("50.00"), "17.50"), ["17.50", "0", "0", "0"].map(usd));
    }

    #[test]
    fn an_amount_below_the_providers_minimum_is_carried() {
        assert_eq!(split(&with_balance("17.01"), "17.50"), ["17.01", "0.49", "0", "0"].map(usd));
        assert_eq!(split(&with_balance("17.00"), "17.50"), ["17.00", "0", "0.50", "0"].map(usd));
    }

    #[test]
    fn what_a_pending_change_has_reserved_is_available_to_its_successor() {
        let mut case = with_balance("1.00");
        case.pending.insert(pending_change()).quote.settlement.balance_used = usd("4.00");

        assert_eq!(split(&case, "17.50"), ["5.00", "0", "12.50", "0"].map(usd));
    }

    #[test]
    fn credit_for_an_unpaid_charge_pays_for_nothing_else() {
        let settlement = settlement_of(usd("-50.00"), usd("540.00"), &with_balance("0").position()).unwrap();

        assert_eq!([settlement.due_now, settlement.to_balance], ["490.00", "0"].map(usd));
        assert_eq!(split(&with_balance("0"), "-50.00"), ["0", "0", "0", "50.00"].map(usd));
    }

    #[test]
    fn a_provider_takes_whole_steps_and_the_rest_is_carried() {
        let tens =
            ProviderProfile::new("tens", "Tens", &[], |_| Some(Limits { minimum: 10, maximum: i64::MAX, step: 10 }));

        assert_eq!(amount_to_ask(money("1.237", "KWD"), &tens), Ok((money("1.230", "KWD"), money("0.007", "KWD"))));
        assert!(amount_to_ask(money("0.009", "KWD"), &tens).is_err());
    }

    #[test]
    fn money_from_outside_has_no_minimum_and_a_deferred_change_spends_no_balance() {
        let quote = with_balance("17.25").quote(to_seats(15)).unwrap();
        let by =
            |collection| quote.settlement_by(collection).map(|it| [it.balance_used, it.carried, it.due_now]).unwrap();

        assert_eq!(by(Collection::Checkout), ["17.25", "0.25", "0"].map(usd));
        assert_eq!(by(Collection::External), ["17.25", "0", "0.25"].map(usd));
        assert_eq!(by(Collection::NextInvoice), ["0", "17.50", "0"].map(usd));
    }
}
