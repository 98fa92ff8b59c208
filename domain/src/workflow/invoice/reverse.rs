//! Taking back what an invoice charged: with a credit note, or by voiding it while it is unpaid.

use super::close::{close_if_met, stop_collecting};
use crate::model::{Book, CreditNote, Debt, EventKind, Freed, Invoice, Line, OwedOn, Posting, Subject, Totals, Way};
use crate::pricing::{self, Take};
use crate::value::{CreditNoteId, InvoiceId, Money, Refusal, Result};
use crate::workflow::account::Account;
use crate::workflow::{charge, ledger};

/// Credits whole lines, or else an amount with its tax, or else what is left of the total. The credit
/// first reduces what is unpaid; the rest goes to the balance.
pub(crate) fn correct(
    account: &mut Account,
    id: InvoiceId,
    lines: &[usize],
    amount: Option<Money>,
    reason: Option<String>,
) -> Result<CreditNoteId> {
    let invoice = account.invoices.get(id)?;
    require_sold(invoice)?;

    let takes = match lines {
        [] => pricing::reverse_amount(invoice, &account.loaded_charges(), amount)?,
        _ => pricing::reverse_lines(invoice, &account.loaded_charges(), lines)?,
    };

    credit(account, id, &takes, Way::CreditNote, reason)
}

/// An offer that is unpaid has sold nothing, so there is nothing to take back.
pub(crate) fn require_sold(invoice: &Invoice) -> Result<(), Refusal> {
    if invoice.is_open() && invoice.is_offer() {
        return Err(Refusal::ExceedsRemainder("nothing has been sold on this invoice yet; void it instead".to_owned()));
    }

    Ok(())
}

/// Gives up on what is left of an invoice, with a credit note.
pub(crate) fn write_off(account: &mut Account, id: InvoiceId, reason: &str) -> Result<CreditNoteId> {
    let takes = pricing::reverse_outstanding(account.invoices.get(id)?, &account.loaded_charges())?;

    let invoice = account.invoices.edit(id)?;
    invoice.written_off = Some(invoice.outstanding());

    credit(account, id, &takes, Way::WriteOff, Some(reason.to_owned()))
}

/// Issues the credit note for what a refund has taken from an invoice's charges. It puts that on the balance, which
/// the refund then empties.
pub(crate) fn note_refund(
    account: &mut Account,
    id: InvoiceId,
    lines: Vec<Line>,
    reason: Option<String>,
) -> Result<()> {
    let total = Totals::of(account.invoices.get(id)?.currency(), &lines)?.total;

    issue_credit_note(account, id, lines, reason.or(Some("Refund".to_owned())), &[(Book::Balance, -total)])?;
    Ok(())
}

/// Cancels an invoice that nobody has paid, and returns any balance or deferred credit that it took.
pub(crate) fn void(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?.clone();
    invoice.require_voidable()?;

    let (lines, to_balance) = if invoice.awaits_change() {
        (invoice.lines.clone(), invoice.balance_applied)
    } else {
        let takes = pricing::reverse_for_void(&invoice, &account.loaded_charges())?;
        let lines = lines_for(account, &takes, Way::Void)?;

        let freed = charge::give_back(account, &takes, Way::Void)?.lots;
        let to_balance = freed.total(invoice.currency())?;
        account.edit_customer().lots.add(freed)?;

        (lines, to_balance)
    };

    let totals = Totals::of(invoice.currency(), &lines)?;
    let entries = [
        (Book::Revenue, totals.subtotal),
        (Book::Tax, totals.tax),
        (Book::Receivable, -invoice.outstanding()),
        (Book::Balance, -to_balance),
    ];
    ledger::post(account, Posting::InvoiceVoided, id.0, &entries)?;

    account.invoices.edit(id)?.void(account.now.billing)?;
    account.raise(EventKind::InvoiceVoided, id);

    if totals.total.is_positive() && invoice.needs_note_when_voided() {
        let mut note = draft_credit_note(account, id, lines, Some("The invoice was voided".to_owned()))?;
        note.is_for_void = true;
        add_credit_note(account, note);
    }

    stop_collecting(account, id)
}

/// Takes from charges with a credit note.
fn credit(
    account: &mut Account,
    id: InvoiceId,
    takes: &[Take],
    way: Way,
    reason: Option<String>,
) -> Result<CreditNoteId> {
    let lines = lines_for(account, takes, way)?;
    let Freed { mut debts, lots } = charge::give_back(account, takes, way)?;
    let currency = account.invoices.get(id)?.currency();

    // Money that comes back from one line pays for the invoice's other lines before it reaches the balance.
    let freed = lots.total(currency)?;
    let left = charge::pay(account, OwedOn::Invoice(id), lots)?;
    let to_balance = left.total(currency)?;
    debts.push(Debt { owed_on: OwedOn::Invoice(id), amount: freed.minus(to_balance)? });
    account.edit_customer().lots.add(left)?;

    let mut credited = vec![(Book::Balance, -to_balance)];
    for debt in &debts {
        credited.insert(0, (reduce_debt(account, id, *debt)?, -debt.amount));
    }
    let note = issue_credit_note(account, id, lines, reason, &credited)?;

    for debt in debts {
        if let OwedOn::Invoice(reduced) = debt.owed_on {
            close_if_met(account, reduced)?;
        }
    }

    Ok(note)
}

/// Takes a debt off the document that asks for it, and returns the book that it was in.
fn reduce_debt(account: &mut Account, corrected: InvoiceId, debt: Debt) -> Result<Book> {
    match debt.owed_on {
        OwedOn::Invoice(invoice) => {
            account.invoices.edit(invoice)?.apply_credit(debt.amount)?;

            Ok(Book::Receivable)
        }
        OwedOn::NextInvoice(subscription) => {
            let why = format!("Credited on {}", account.invoices.get(corrected)?.number());
            account.subscriptions.edit(subscription)?.unbilled.push(pricing::brought_forward(-debt.amount, why));

            Ok(Book::Carried)
        }
    }
}

fn lines_for(account: &Account, takes: &[Take], way: Way) -> Result<Vec<Line>> {
    takes.iter().map(|take| Ok(pricing::line_for(account.charges.get(take.charge)?, &take.taken_by(way))?)).collect()
}

/// `credited` holds the ledger entries that say where the note's total goes.
fn issue_credit_note(
    account: &mut Account,
    id: InvoiceId,
    lines: Vec<Line>,
    reason: Option<String>,
    credited: &[(Book, Money)],
) -> Result<CreditNoteId> {
    let note = draft_credit_note(account, id, lines, reason)?;
    let entries = [&[(Book::Revenue, note.totals.subtotal), (Book::Tax, note.totals.tax)], credited].concat();

    let note = add_credit_note(account, note);
    ledger::post(account, Posting::CreditNoteIssued, note.0, &entries)?;

    Ok(note)
}

fn draft_credit_note(account: &Account, id: InvoiceId, lines: Vec<Line>, reason: Option<String>) -> Result<CreditNote> {
    let invoice = account.invoices.get(id)?;
    let totals = Totals::of(invoice.currency(), &lines)?;

    let mut note = CreditNote::new(invoice, lines, totals, reason, &account.merchant, account.now);
    note.formalities = pricing::formalities_of_note(&note, invoice, &account.merchant)?;

    Ok(note)
}

fn add_credit_note(account: &mut Account, note: CreditNote) -> CreditNoteId {
    let id = note.id;

    account.journal.credit_notes.push(note);
    account.raise(EventKind::CreditNoteIssued, Subject::CreditNote(id));

    id
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Collection, Status};
    use crate::pricing::builders::to_plan;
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

    #[test]
    fn a_void_issues_a_credit_note_for_what_is_left_and_takes_it_out_of_the_books_once() {
        let mut account = paid_outside("hundred", 1).on("2027-05-01");
        let invoice = account.last_invoice().id;
        correct(&mut account, invoice, &[], Some(usd("20.00")), None).unwrap();

        void(&mut account, invoice).unwrap();

        let notes: Vec<_> =
            account.journal.credit_notes.iter().map(|note| (note.totals.total, note.is_for_void)).collect();
        assert_eq!(notes, [(usd("20.00"), false), (usd("80.00"), true)]);
        assert_eq!(account.book("revenue"), usd("-100.00"));
    }

    #[test]
    fn an_offer_that_lapses_is_taken_back_line_for_line_if_it_spoke_of_tax() {
        let lapsed = |country: Option<&str>| {
            let mut account = paid_outside("ten", 1).on("2027-04-16");
            account.customer.profile.country = country.map(str::to_owned);
            account.request(to_plan("hundred"), Collection::Invoice).unwrap();

            account.on("2027-04-20")
        };

        let taxed = lapsed(Some("DE"));
        let note = &taxed.journal.credit_notes[0];
        assert_eq!((&note.lines, note.totals.total), (&taxed.last_invoice().lines, usd("54.50")));

        assert!(lapsed(None).journal.credit_notes.is_empty());
    }
}
