//! Where a quote's total goes: the balance, the next invoice, or the payer.

use crate::{
    Refusal, Result,
    account::Account,
    invoice::{Invoice, Totals},
    money::Money,
    payment::Limits,
    subscription::Subscription,
};

pub use crate::model::Settlement;

impl Settlement {
    pub(super) fn of(total: Money, account: &Account, subscription: &Subscription) -> Result<Self> {
        let currency = total.currency();
        if total.is_negative() {
            let unbilled = Totals::of(currency, &subscription.unbilled)?.total.at_least_zero();
            let unpaid =
                account.invoices.iter().filter(|invoice| invoice.is_debt_of(subscription.id)).map(Invoice::outstanding);
            let owed = unbilled.plus(Money::sum(currency, unpaid)?)?;
            return Ok(Self { to_balance: (-total).minus(owed)?.at_least_zero(), ..Self::nothing(currency) });
        }
        // Accepting this quote would supersede a pending change, and release what that holds.
        let held = account.pending_change(subscription.id).map(|change| change.quote.settlement.balance_used);
        let held = held.filter(|held| held.currency() == currency).unwrap_or(Money::zero(currency));
        let balance_used = account.customer.balance(currency).plus(held)?.up_to(total);
        let settlement = Self { balance_used, due_now: total.minus(balance_used)?, ..Self::nothing(currency) };
        let provider = account.provider_for(subscription.provider.as_ref(), currency).ok();
        match provider.and_then(|profile| profile.limits(currency)) {
            // Until a provider is chosen, only the default one's minimum is anticipated.
            Some(limits) if subscription.provider.is_none() => Ok(settlement.within(Limits { step: 1, ..limits })?),
            Some(limits) => Ok(settlement.within(limits)?),
            None => Ok(settlement),
        }
    }

    /// Carries whatever a provider with these limits could not take.
    pub(crate) fn within(self, limits: Limits) -> Result<Self, Refusal> {
        let owed = self.owed()?;
        let due_now = limits.collectable(owed)?;
        Ok(Self { due_now, carried: owed.minus(due_now)?, ..self })
    }

    /// Leaves all that the balance does not cover for the next invoice.
    pub(crate) fn all_carried(self) -> Result<Self, Refusal> {
        Ok(Self { carried: self.owed()?, due_now: Money::zero(self.due_now.currency()), ..self })
    }
}
