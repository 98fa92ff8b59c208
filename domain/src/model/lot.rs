//! Lots: money that is the customer's, each part with the payment that brought it in.

use serde::{Deserialize, Serialize};

use crate::value::{Currency, Money, PaymentId, Refusal};

/// An amount of one payment's money.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lot {
    /// Goodwill has none, such as credit for a period that another system collected.
    pub(crate) payment: Option<PaymentId>,
    pub(crate) amount: Money,
}

/// At most one lot for each payment and currency, in the order of spending: goodwill, then the oldest payment.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Lots(Vec<Lot>);

impl Lots {
    pub(crate) fn of(payment: Option<PaymentId>, amount: Money) -> Self {
        Self([Lot { payment, amount }].into_iter().filter(|lot| lot.amount.is_positive()).collect())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Lot> {
        self.0.iter()
    }

    pub(crate) fn total(&self, currency: Currency) -> Result<Money, Refusal> {
        Money::sum(currency, self.iter().map(|lot| lot.amount).filter(|amount| amount.currency() == currency))
    }

    /// How much of one payment's money is here.
    pub(crate) fn held_of(&self, payment: PaymentId, currency: Currency) -> Money {
        self.iter().find(|lot| lot.payment == Some(payment)).map_or(Money::zero(currency), |lot| lot.amount)
    }

    pub(crate) fn add(&mut self, more: Self) -> Result<(), Refusal> {
        for lot in more.0 {
            let is_alike =
                |other: &&mut Lot| other.payment == lot.payment && other.amount.currency() == lot.amount.currency();

            match self.0.iter_mut().find(is_alike) {
                Some(alike) => alike.amount = alike.amount.plus(lot.amount)?,
                None => self.0.push(lot),
            }
        }

        self.0.sort_by_key(|lot| lot.payment);
        Ok(())
    }

    /// Takes out up to `wanted`, in the order of spending.
    pub(crate) fn draw(&mut self, wanted: Money) -> Self {
        self.draw_where(wanted, |_| true)
    }

    /// Takes out up to `wanted` of one payment's money, and says how much that was.
    pub(crate) fn withdraw(&mut self, payment: PaymentId, wanted: Money) -> Money {
        self.draw_where(wanted, |lot| lot.payment == Some(payment)).held_of(payment, wanted.currency())
    }

    /// Takes out all the goodwill in one currency, and says how much that was.
    pub(crate) fn withdraw_goodwill(&mut self, currency: Currency) -> Money {
        let mut goodwill = self.0.extract_if(.., |lot| lot.payment.is_none() && lot.amount.currency() == currency);

        goodwill.next().map_or(Money::zero(currency), |lot| lot.amount)
    }

    fn draw_where(&mut self, mut wanted: Money, may_give: impl Fn(&Lot) -> bool) -> Self {
        let currency = wanted.currency();
        let mut drawn = Vec::new();

        for lot in self.0.iter_mut().filter(|lot| lot.amount.currency() == currency && may_give(lot)) {
            let amount = lot.amount.draw_towards(&mut wanted);
            drawn.push(Lot { amount, ..*lot });
        }

        self.0.retain(|lot| lot.amount.is_positive());
        drawn.retain(|lot| lot.amount.is_positive());
        Self(drawn)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{lots, payment_id};
    use crate::value::builders::{currency, money, usd};

    #[test]
    fn the_oldest_payments_money_is_spent_first() {
        let mut held = lots(&[(2, "30.00"), (1, "5.00"), (1, "5.00")]);

        assert_eq!(held.draw(usd("25.00")), lots(&[(1, "10.00"), (2, "15.00")]));
        assert_eq!(held, lots(&[(2, "15.00")]));
    }

    #[test]
    fn a_payment_withdraws_only_its_own_money() {
        let mut held = lots(&[(1, "10.00"), (2, "30.00")]);

        assert_eq!(held.withdraw(payment_id(1), usd("25.00")), usd("10.00"));
        assert_eq!(held.total(currency("USD")), Ok(usd("30.00")));
    }

    #[test]
    fn one_currency_never_pays_for_another() {
        assert!(Lots::of(None, money("500", "JPY")).draw(usd("1.00")).is_empty());
    }
}
