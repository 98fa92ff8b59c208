//! Money that was paid outside Prorata. It is stored and settled like any other payment.

use super::account::Account;
use super::settle::settle;
use super::{arrears, payment};
use crate::model::Method;
use crate::port::{Outcome, Report};
use crate::pricing;
use crate::value::{ChangeId, InvoiceId, Money, PaymentId, Refusal, Result};

/// Records that a change's amount was paid outside.
pub(super) fn record_for_change(account: &mut Account, id: ChangeId) -> Result<()> {
    let recorded = payment::start_for_change(account, id, Method::External { note: None })?;

    settle_as_paid(account, recorded)
}

/// Records that an invoice was paid outside: `amount` of it, or else all that is owed.
pub(super) fn record_for_invoice(
    account: &mut Account,
    id: InvoiceId,
    amount: Option<Money>,
    note: Option<String>,
) -> Result<PaymentId> {
    let invoice = account.invoices.get(id)?;
    invoice.require_open()?;

    let owed = invoice.outstanding();
    let to_reinstate = arrears::amount_to_pay(account, invoice)?;
    let most = if to_reinstate.exceeds(owed) { to_reinstate } else { owed };
    let amount = pricing::part_of(most, amount.or(Some(owed)), "is still owed")?;
    if invoice.is_offer() && amount != owed {
        return Err(
            Refusal::ExceedsRemainder(format!("this invoice is paid whole or not at all; record {owed}")).into()
        );
    }

    let recorded = payment::start_outside(account, id, amount, note)?;
    settle_as_paid(account, recorded)?;

    Ok(recorded)
}

fn settle_as_paid(account: &mut Account, id: PaymentId) -> Result<()> {
    let paid = Outcome::Paid { amount: account.payments.get(id)?.amount, transaction: None, card: None };

    settle(account, id, Ok(Report::new(paid, None)), Vec::new())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Collection, Status};
    use crate::pricing::builders::to_seats;
    use crate::value::builders::usd;
    use crate::workflow::builders::paid_outside;

    #[test]
    fn a_debt_may_be_paid_in_parts() {
        let mut account = paid_outside("hundred", 1).on("2027-05-02");
        let invoice = account.last_invoice().id;

        record_for_invoice(&mut account, invoice, Some(usd("40.00")), None).unwrap();
        assert_eq!(account.subscription().status, Status::PastDue);

        record_for_invoice(&mut account, invoice, None, None).unwrap();
        assert_eq!((account.last_payment().amount, account.subscription().status), (usd("60.00"), Status::Active));
    }

    #[test]
    fn an_offer_is_paid_whole_and_that_applies_its_change() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.request(to_seats(15), Collection::Invoice).unwrap();
        let invoice = account.last_invoice().id;

        assert!(record_for_invoice(&mut account, invoice, Some(usd("17.00")), None).is_err());
        record_for_invoice(&mut account, invoice, Some(usd("17.50")), None).unwrap();

        assert_eq!(account.subscription().capacity(), 15);
    }
}
