//! Which payments a dispute is about, when a bank has joined several in one and names only one of them.

use crate::model::{Dispute, JoinedPayment, Payment};
use crate::value::{Money, Refusal};

/// Whether a dispute that is heard of for the first time is for more than the payment that it names.
pub(crate) fn reaches_beyond(payment: &Payment, dispute: &Dispute) -> bool {
    let is_smaller =
        |received: Money| received.currency() == dispute.amount.currency() && dispute.amount.exceeds(received);

    payment.dispute.is_none() && payment.received().is_ok_and(is_smaller)
}

/// The whole payments that make up the excess. Those of the same amount come first, and then the nearest in time.
/// An excess that no whole payment fits, such as a move of the exchange rate, joins none.
pub(crate) fn payments_joined(
    named: &Payment,
    dispute: &Dispute,
    others: &[Payment],
) -> Result<Vec<JoinedPayment>, Refusal> {
    let is_alike = |other: &&Payment| other.provider == named.provider && other.currency() == named.currency();
    let is_untouched = |other: &&Payment| other.id != named.id && other.dispute.is_none() && other.refunded().is_zero();

    let mut candidates: Vec<_> = others.iter().filter(is_alike).filter(is_untouched).collect();
    candidates
        .sort_by_key(|other| (other.amount != named.amount, other.created_at.duration_since(named.created_at).abs()));

    let mut excess = dispute.amount.minus(named.received()?)?;
    let mut joined = Vec::new();

    for other in candidates {
        let amount = other.received()?;

        if amount.is_positive() && !amount.exceeds(excess) {
            excess = excess.minus(amount)?;
            joined.push(JoinedPayment { payment: other.id, amount });
        }
    }

    Ok(joined)
}

/// The part of a dispute that stays with the payment that it names.
pub(crate) fn own_part(named: &Payment, dispute: &Dispute) -> Result<Money, Refusal> {
    named.joined.iter().try_fold(dispute.amount, |left, joined| left.minus(joined.amount))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::DisputeState;
    use crate::model::builders::succeeded;
    use crate::value::PaymentId;
    use crate::value::builders::{day, usd};

    fn paid(amount: &str, date: &str) -> Payment {
        Payment { id: PaymentId::mint(day(date)), created_at: day(date), ..succeeded(amount) }
    }

    /// Which of three earlier payments join a dispute that names July's $50.
    fn joined_by(disputed: &str) -> Vec<usize> {
        let others = [paid("50.00", "2027-05-01"), paid("50.00", "2027-06-01"), paid("17.50", "2027-06-16")];
        let dispute = Dispute { reference: "dp_1".to_owned(), amount: usd(disputed), state: DisputeState::Open };

        let joined = payments_joined(&paid("50.00", "2027-07-01"), &dispute, &others).unwrap();

        joined.iter().map(|each| others.iter().position(|other| other.id == each.payment).unwrap()).collect()
    }

    #[test]
    fn the_nearest_payments_of_the_same_amount_are_joined_first() {
        assert_eq!(["100.00", "150.00", "117.50"].map(joined_by), [vec![1], vec![1, 0], vec![1, 2]]);
    }

    #[test]
    fn a_move_of_the_exchange_rate_joins_no_payment() {
        assert!(joined_by("51.20").is_empty());
    }
}
