//! A person's word on a payment that its provider does not decide.

use super::account::Account;
use super::{payment, settle};
use crate::port::{Outcome, Report};
use crate::value::{Invalid, PaymentId, Refusal, Result, input};

/// What a person has found out about a payment, from the provider's dashboard or its staff.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The provider took the whole amount. `transaction` is its id for the money, which a refund needs.
    Paid {
        transaction: String,
    },
    Unpaid,
}

impl Verdict {
    pub fn paid(transaction: &str) -> Result<Self, Invalid> {
        let transaction = input::text("transaction", transaction, 255)?;

        // It becomes part of an address at the provider.
        if !transaction.chars().all(|each| each.is_ascii_alphanumeric() || matches!(each, '_' | '-')) {
            return Err(Invalid::new("transaction", "is not an id; copy it from the provider's dashboard"));
        }

        Ok(Self::Paid { transaction })
    }
}

/// Books a verdict as if the provider had said it. The provider is still asked for a while, in case it is wrong.
pub(crate) fn resolve(account: &mut Account, id: PaymentId, verdict: Verdict) -> Result<()> {
    let doubted = account.payments.get(id)?;
    if !doubted.is_in_doubt() {
        return Err(Refusal::PaymentNotInDoubt(doubted.status()).into());
    }

    let outcome = match verdict {
        Verdict::Paid { transaction } => {
            Outcome::Paid { amount: doubted.amount, transaction: Some(transaction), card: None }
        }
        // The charge may yet go through, so the same card is not charged a second time.
        Verdict::Unpaid => Outcome::Declined { reason: "The payment could not be confirmed.".to_owned(), retry: false },
    };
    let report = Report::new(outcome, doubted.reference.clone());

    payment::lift_flag(account, id)?;
    settle::settle(account, id, Ok(report), Vec::new())?;

    account.payments.edit(id)?.resolved_at = Some(account.now.real);
    payment::schedule_check(account, id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Status;
    use crate::value::builders::{day, refusal, usd};
    use crate::workflow::builders::{declined, paid_month};

    /// The charge for May has been undecided for a day.
    fn stuck_renewal() -> Account {
        let mut account = paid_month("hundred", 1).on("2027-05-02");
        account.answer(Outcome::Processing);

        account
    }

    fn say(account: &mut Account, verdict: Verdict) -> Result<()> {
        resolve(account, account.last_payment().id, verdict)
    }

    #[test]
    fn a_charge_that_has_only_just_been_sent_takes_no_verdict() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        account.answer(Outcome::Processing);

        assert_eq!(refusal(say(&mut account, Verdict::Unpaid)), Refusal::PaymentNotInDoubt("unknown"));
    }

    #[test]
    fn a_renewal_called_unpaid_is_not_charged_again_and_late_money_still_pays_it() {
        let mut account = stuck_renewal();
        let stuck = account.last_payment().id;

        say(&mut account, Verdict::Unpaid).unwrap();
        let mut account = account.on("2027-05-10");
        assert_eq!((account.last_payment().id, account.subscription().status), (stuck, Status::PastDue));

        account.pay();
        assert_eq!((account.subscription().status, account.book("cash:cards")), (Status::Active, usd("200.00")));
    }

    #[test]
    fn a_payment_called_paid_is_flagged_if_its_provider_declines_it_after_all() {
        let mut account = stuck_renewal();

        say(&mut account, Verdict::paid("pi_1").unwrap()).unwrap();
        assert!(!account.last_payment().needs_attention());

        account.answer(declined(true));
        assert!(account.last_payment().needs_attention() && !account.last_payment().is_open());
    }

    #[test]
    fn the_provider_is_asked_for_thirty_days_after_a_verdict() {
        let mut account = stuck_renewal();
        say(&mut account, Verdict::Unpaid).unwrap();

        for (date, is_watched) in [("2027-05-31", true), ("2027-06-01", false)] {
            account.now.real = day(date);
            account.answer(Outcome::Processing);

            assert_eq!(account.last_payment().is_open(), is_watched, "{date}");
        }
    }

    #[test]
    fn a_transaction_is_only_an_id() {
        assert!(Verdict::paid("").is_err() && Verdict::paid("../x").is_err());
    }
}
