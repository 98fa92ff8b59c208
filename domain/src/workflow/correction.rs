//! What a merchant does to an invoice by hand: record a payment, void it, correct it, or write it off.

use rust_decimal::Decimal;

use super::account::Account;
use super::{change, external, invoice, payment, repeat};
use crate::model::{Caller, Closure, Purpose};
use crate::value::{CreditNoteId, Invalid, InvoiceId, Money, PaymentId, Refusal, Result};

/// What a credit note takes back: these lines, or else this amount with its tax, or else all.
#[derive(Debug, Clone, Default)]
pub struct Correction {
    pub lines: Vec<usize>,
    pub amount: Option<Decimal>,
    pub reason: Option<String>,
}

impl Correction {
    pub(crate) fn require_unambiguous(&self) -> Result<(), Invalid> {
        if self.amount.is_some() && !self.lines.is_empty() {
            return Err(Invalid::new("amount", "stands beside `lines`; send one or the other"));
        }

        Ok(())
    }
}

pub(crate) fn record_payment(
    account: &mut Account,
    caller: &Caller,
    id: InvoiceId,
    amount: Option<Decimal>,
    note: Option<String>,
) -> Result<PaymentId> {
    require_no_charge(account, id)?;
    let amount = in_currency_of(account, id, amount)?;

    repeat::once(account, caller, |account| Ok(external::record_for_invoice(account, id, amount, note)?.0))
        .map(PaymentId)
}

/// Cancels an unpaid invoice, and withdraws the change that waits for it.
pub(crate) fn void(account: &mut Account, id: InvoiceId) -> Result<()> {
    require_no_charge(account, id)?;

    // A merchant who cancels a subscription and then voids its renewal may find that the first did both.
    if account.invoices.get(id)?.is_void_since_the_end() {
        return Ok(());
    }

    match account.change_awaiting(id) {
        Some(waiting) => change::close(account, waiting, Closure::Withdrawn),
        None => invoice::void(account, id),
    }
}

pub(crate) fn issue_credit_note(
    account: &mut Account,
    caller: &Caller,
    id: InvoiceId,
    correction: Correction,
) -> Result<CreditNoteId> {
    require_no_charge(account, id)?;
    let amount = in_currency_of(account, id, correction.amount)?;

    let issue =
        |account: &mut Account| Ok(invoice::correct(account, id, &correction.lines, amount, correction.reason)?.0);
    repeat::once(account, caller, issue).map(CreditNoteId)
}

/// Gives up on collecting an invoice. What has been paid of it stays paid.
pub(crate) fn write_off(
    account: &mut Account,
    caller: &Caller,
    id: InvoiceId,
    reason: Option<&str>,
) -> Result<CreditNoteId> {
    let give_up = |account: &mut Account| {
        let invoice = account.invoices.get(id)?;
        invoice.require_open()?;
        invoice::require_sold(invoice)?;
        require_no_charge(account, id)?;

        Ok(invoice::write_off(account, id, reason.unwrap_or("Written off"))?.0)
    };

    repeat::once(account, caller, give_up).map(CreditNoteId)
}

/// What an invoice owes must not move while a card is being charged for it.
fn require_no_charge(account: &Account, id: InvoiceId) -> Result<(), Refusal> {
    if payment::is_being_charged(account, Purpose::Invoice(id)) { Err(Refusal::ChargeInFlight) } else { Ok(()) }
}

fn in_currency_of(account: &Account, id: InvoiceId, amount: Option<Decimal>) -> Result<Option<Money>> {
    let currency = account.invoices.get(id)?.currency();

    Ok(amount.map(|amount| Money::from_decimal("amount", amount, currency)).transpose()?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::value::builders::refusal;
    use crate::workflow::builders::paid_month;

    #[test]
    fn an_invoice_is_left_alone_while_its_card_is_being_charged() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        let (id, caller) = (account.last_invoice().id, Caller::of(MERCHANT));

        assert_eq!(refusal(void(&mut account, id)), Refusal::ChargeInFlight);
        assert_eq!(refusal(record_payment(&mut account, &caller, id, None, None)), Refusal::ChargeInFlight);
        assert_eq!(
            refusal(issue_credit_note(&mut account, &caller, id, Correction::default())),
            Refusal::ChargeInFlight
        );
    }
}
