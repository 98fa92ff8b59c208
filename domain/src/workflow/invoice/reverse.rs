//! Taking back what an invoice charged: with a credit note, or by voiding it while it is unpaid.

use super::close::{close_if_met, stop_collecting};
use crate::model::{Book, CreditNote, EventKind, Posting, Subject};
use crate::pricing::{self, Reversal};
use crate::value::{CreditNoteId, InvoiceId, Money, Refusal, Result};
use crate::workflow::account::Account;
use crate::workflow::ledger;

/// Credits whole lines, or else an amount with its tax, or else all that is left. The credit
/// first reduces what is unpaid; the rest goes to the balance.
pub(crate) fn correct(
    account: &mut Account,
    id: InvoiceId,
    lines: &[usize],
    amount: Option<Money>,
    reason: Option<String>,
) -> Result<CreditNoteId> {
    let invoice = account.invoices.get(id)?;
    let subscription = account.subscriptions.get(invoice.subscription)?;
    if invoice.is_open() && invoice.is_offer() {
        return Err(
            Refusal::ExceedsRemainder("nothing has been sold on this invoice yet; void it instead".to_owned()).into()
        );
    }

    let reversal = match lines {
        [] => pricing::reverse_amount(invoice, subscription, amount)?,
        _ => pricing::reverse_lines(invoice, subscription, lines)?,
    };

    let invoice = account.invoices.edit(id)?;
    invoice.corrections.lines.extend(lines);
    invoice.record_noted_to_balance(reversal.to_balance)?;

    record_reversal(account, id, reversal.from_period)?;
    let note = issue_credit_note(account, id, reversal, reason)?;
    close_if_met(account, id)?;

    Ok(note)
}

/// Credits as much of a refund as the invoice can bear, onto the balance that the refund then empties.
/// Returns that part.
pub(crate) fn credit_for_refund(
    account: &mut Account,
    id: InvoiceId,
    refunded: Money,
    reason: Option<String>,
) -> Result<Money> {
    let invoice = account.invoices.get(id)?;
    let subscription = account.subscriptions.get(invoice.subscription)?;
    let Some(reversal) = pricing::reverse_for_refund(invoice, subscription, refunded)? else {
        return Ok(Money::zero(refunded.currency()));
    };

    let noted = reversal.to_balance;
    record_reversal(account, id, reversal.from_period)?;
    issue_credit_note(account, id, reversal, reason.or(Some("Refund".to_owned())))?;

    Ok(noted)
}

/// Gives up what is left of an invoice, which no provider would take and no later invoice can carry.
pub(super) fn write_off(account: &mut Account, id: InvoiceId) -> Result<()> {
    let reversal = pricing::reverse_outstanding(account.invoices.get(id)?)?;

    issue_credit_note(account, id, reversal, Some("Too small to collect".to_owned()))?;
    Ok(())
}

/// Cancels an invoice that nobody has paid, and returns any balance that it took.
pub(crate) fn void(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    let subscription = invoice.subscription;
    invoice.require_voidable()?;

    let (reversal, earlier_credit) = pricing::reverse_for_void(invoice, account.subscriptions.get(subscription)?)?;
    if !earlier_credit.is_empty() {
        account.subscriptions.edit(subscription)?.unbilled.extend(earlier_credit);
    }

    ledger::post(account, Posting::InvoiceVoided, id.0, &entries_for(&reversal))?;
    record_reversal(account, id, reversal.from_period)?;

    account.invoices.edit(id)?.void(account.now.billing)?;
    account.raise(EventKind::InvoiceVoided, id);

    stop_collecting(account, id)
}

/// What is no longer charged for a period cannot be credited again as unused time.
pub(crate) fn record_reversal(account: &mut Account, id: InvoiceId, net: Money) -> Result<()> {
    let subscription = account.invoices.get(id)?.subscription;

    if account.subscriptions.get(subscription)?.period_billed_by(id).is_some() {
        account.subscriptions.edit(subscription)?.record_reversal(id, net)?;
    }

    Ok(())
}

fn issue_credit_note(
    account: &mut Account,
    id: InvoiceId,
    reversal: Reversal,
    reason: Option<String>,
) -> Result<CreditNoteId> {
    let entries = entries_for(&reversal);
    let year = account.catalog().billing.year_of(account.now.billing);

    let invoice = account.invoices.edit(id)?;
    invoice.record_credit_note(&reversal.totals, reversal.unpaid)?;
    let note = CreditNote::new(invoice, reversal.lines, reversal.totals, reason, year, account.now);
    let note_id = note.id;

    account.journal.credit_notes.push(note);
    account.raise(EventKind::CreditNoteIssued, Subject::CreditNote(note_id));
    ledger::post(account, Posting::CreditNoteIssued, note_id.0, &entries)?;

    Ok(note_id)
}

fn entries_for(reversal: &Reversal) -> [(Book, Money); 4] {
    [
        (Book::Revenue, reversal.totals.subtotal),
        (Book::Tax, reversal.totals.tax),
        (Book::Receivable, -reversal.unpaid),
        (Book::Balance, -reversal.to_balance),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Status;
    use crate::value::builders::usd;
    use crate::workflow::builders::{paid_month, paid_outside};

    #[test]
    fn a_credit_note_on_a_paid_month_goes_to_the_balance_and_limits_the_credit_for_unused_time() {
        let mut account = paid_month("hundred", 1);
        let invoice = account.last_invoice().id;

        correct(&mut account, invoice, &[], Some(usd("80.00")), None).unwrap();
        assert_eq!((account.balance(), account.book("revenue")), (usd("80.00"), usd("-20.00")));

        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("100.00"));
    }

    #[test]
    fn crediting_all_of_an_overdue_invoice_ends_its_dunning() {
        let mut account = paid_outside("hundred", 1).on("2027-05-02");
        let invoice = account.last_invoice().id;

        correct(&mut account, invoice, &[0], None, None).unwrap();

        assert_eq!((account.subscription().status, account.balance()), (Status::Active, usd("0")));
        assert_eq!(account.book("receivable"), usd("0"));
    }

    #[test]
    fn a_void_gives_back_the_balance_that_the_invoice_took() {
        let mut account = paid_outside("hundred", 1).with_balance("30.00").on("2027-05-01");
        let invoice = account.last_invoice().id;
        assert_eq!(account.balance(), usd("0"));

        void(&mut account, invoice).unwrap();

        assert_eq!((account.balance(), account.book("revenue")), (usd("30.00"), usd("-100.00")));
    }
}
