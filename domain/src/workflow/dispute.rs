//! Disputes: money that a payer's bank takes back.

use super::account::Account;
use super::{invoice, ledger, payment};
use crate::model::{Book, Dispute, EventKind, Posting};
use crate::pricing;
use crate::value::{PaymentId, Result};

/// Books the money that a dispute takes, and gives it back if the dispute is won. Old news changes nothing.
pub(crate) fn book(account: &mut Account, id: PaymentId, dispute: Dispute) -> Result<()> {
    let payment = account.payments.get(id)?.clone();
    let before = payment.dispute.as_ref();
    if before.is_some_and(|before| before.reference != dispute.reference) {
        let why = format!("A second dispute, {}, is not in the books. Follow it at the provider.", dispute.reference);
        return payment::flag(account, id, why);
    }

    let is_same_money = payment.receipt().is_some_and(|receipt| receipt.amount.currency() == dispute.amount.currency());
    if !is_same_money || !payment.dispute_can_become(dispute.state) {
        return Ok(());
    }

    let taken = pricing::taken_by_dispute(before, &dispute);
    ledger::transfer(account, Posting::Dispute, id.0, taken, Book::Disputes, Book::Cash(payment.provider.clone()))?;
    if let Some(paid) = payment.paid_invoice() {
        let net = pricing::disputed_from_period(account.invoices.get(paid)?, taken)?;
        invoice::record_reversal(account, paid, net)?;
    }

    account.payments.edit(id)?.record_dispute(dispute)?;
    account.raise(EventKind::PaymentDisputed, id);

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::DisputeState;
    use crate::value::builders::usd;
    use crate::workflow::builders::paid_month;

    fn hear(account: &mut Account, reference: &str, state: DisputeState) {
        let dispute = Dispute { reference: reference.to_owned(), amount: usd("100.00"), state };

        book(account, account.last_payment().id, dispute).unwrap();
    }

    #[test]
    fn a_dispute_that_is_won_returns_its_money_and_late_news_of_its_opening_takes_none() {
        let mut account = paid_month("hundred", 1);

        hear(&mut account, "dp_1", DisputeState::Open);
        assert_eq!(account.book("cash:cards"), usd("0"));

        hear(&mut account, "dp_1", DisputeState::Won);
        hear(&mut account, "dp_1", DisputeState::Open);
        assert_eq!(account.book("cash:cards"), usd("100.00"));
    }

    #[test]
    fn a_disputed_month_gives_no_credit_for_unused_time() {
        let mut account = paid_month("hundred", 1);

        hear(&mut account, "dp_1", DisputeState::Lost);

        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("0"));
    }

    #[test]
    fn a_second_dispute_is_left_to_a_person() {
        let mut account = paid_month("hundred", 1);

        hear(&mut account, "dp_1", DisputeState::Open);
        hear(&mut account, "dp_2", DisputeState::Open);

        assert_eq!(account.book("disputes"), usd("100.00"));
        assert!(account.last_payment().review.as_ref().unwrap().contains("dp_2"));
    }
}
