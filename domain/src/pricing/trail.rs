//! Where a payment's money is now.

use crate::model::{Charge, Payment, Reach};
use crate::value::{Money, Refusal};

/// What a payment paid for, and what of it has bought nothing.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trail {
    /// Oldest first.
    pub paid_for: Vec<PaidFor>,
    /// On the customer's balance, or waiting as credit for their next invoice.
    pub unspent: Money,
    pub refundable: Money,
}

/// A payment's part in one charge. Both amounts include tax.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PaidFor {
    pub charge: Charge,
    /// What the payment still pays of it.
    pub amount: Money,
    /// What it paid beyond that, and has had back as credit or a refund.
    pub given_back: Money,
}

/// `charges` hold at least all that the payment has ever paid for, oldest first.
pub(crate) fn trail_of(payment: &Payment, charges: &[Charge]) -> Result<Trail, Refusal> {
    let zero = Money::zero(payment.currency());
    if payment.receipt().is_none() {
        return Ok(Trail { paid_for: Vec::new(), unspent: zero, refundable: zero });
    }

    let mut paid_for = Vec::new();
    for charge in charges {
        if let Some(given_back) = charge.given_back_of(payment.id)? {
            paid_for.push(PaidFor {
                charge: charge.clone(),
                amount: charge.within(Reach::PaidBy(payment.id))?,
                given_back,
            });
        }
    }

    let spent = Money::sum(zero.currency(), paid_for.iter().map(|each| each.amount))?;

    Ok(Trail { paid_for, unspent: payment.held()?.minus(spent)?.at_least_zero(), refundable: payment.refundable()? })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_payment, charge_of, paid_charge, payment_id, succeeded};
    use crate::value::builders::usd;

    #[test]
    fn what_no_charge_has_is_unspent() {
        let mut payment = succeeded("100.00");
        payment.id = payment_id(1);
        let charges = [paid_charge(&charge_of("70.00"), 1), paid_charge(&charge_of("5.00"), 2)];

        let trail = trail_of(&payment, &charges).unwrap();

        assert_eq!((trail.paid_for.len(), trail.paid_for[0].amount, trail.unspent), (1, usd("70.00"), usd("30.00")));
    }

    #[test]
    fn a_payment_that_has_not_succeeded_has_nothing_to_refund() {
        assert_eq!(trail_of(&card_payment("100.00"), &[]).unwrap().refundable, usd("0"));
    }
}
