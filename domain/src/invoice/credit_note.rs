//! Taking back what an invoice charged: with a credit note, or by voiding it while it is unpaid.

use super::kept::uncharge;
use super::{Invoice, InvoiceStatus, Line, LineKind, TaxLine, Totals, collect, part_of};
use crate::{
    Invalid, Refusal, Result,
    account::Account,
    event::{EventKind, Subject},
    id::{CreditNoteId, InvoiceId},
    ledger::Book,
    money::{Exact, Money},
};

pub use crate::model::CreditNote;

impl Invoice {
    /// What credit notes have taken back.
    pub(crate) fn noted(&self) -> Result<Money, Refusal> {
        Money::from_minor(self.corrections.total, self.currency())
    }

    /// What neither a credit note nor an offset has taken back yet.
    pub(super) fn uncredited(&self) -> Result<Money, Refusal> {
        let left = self.totals.total.minor() - self.corrections.total - self.corrections.offset;
        Money::from_minor(if self.status == InvoiceStatus::Void { 0 } else { left.max(0) }, self.currency())
    }

    fn tax_left(&self, index: usize) -> Result<Money, Refusal> {
        let noted = self.corrections.tax.get(index).copied().unwrap_or(0);
        Money::from_minor(self.totals.taxes[index].amount.minor() - noted, self.currency())
    }

    /// Splits an amount into net and tax in the proportion of what is left, so that the last
    /// part takes exactly the rest.
    fn split(&self, amount: Money) -> Result<Totals, Refusal> {
        let left = self.totals.total.minus(self.noted()?)?;
        let share =
            |whole: Money| Exact::from(whole).share(amount.minor(), left.minor().max(1))?.round(amount.currency());
        let part = |(index, tax): (usize, &TaxLine)| {
            let base = Exact::from(tax.base)
                .share(amount.minor(), self.totals.total.minor().max(1))?
                .round(amount.currency())?;
            Ok(TaxLine { rate: tax.rate.clone(), base, amount: share(self.tax_left(index)?)? })
        };
        let taxes = self.totals.taxes.iter().enumerate().map(part).collect::<Result<Vec<_>, Refusal>>()?;
        let tax = Money::sum(amount.currency(), taxes.iter().map(|tax| tax.amount))?;
        Totals::with_taxes(amount.minus(tax)?, taxes)
    }

    /// Tax is what these lines add to the tax on all lines credited so far, so that crediting
    /// every line, in any order, adds up to the invoice.
    fn totals_of_lines(&self, chosen: &[Line]) -> Result<Totals, Refusal> {
        let earlier: Vec<_> =
            self.corrections.lines.iter().filter_map(|index| self.lines.get(*index).cloned()).collect();
        let before = Totals::of(self.currency(), &earlier)?;
        let after = Totals::of(self.currency(), &[earlier.as_slice(), chosen].concat())?;
        let added = |tax: &TaxLine| {
            let zero = Money::zero(self.currency());
            let at = |totals: &Totals| {
                totals
                    .taxes
                    .iter()
                    .find(|each| each.rate == tax.rate)
                    .map_or((zero, zero), |each| (each.base, each.amount))
            };
            Ok(TaxLine {
                rate: tax.rate.clone(),
                base: at(&after).0.minus(at(&before).0)?,
                amount: at(&after).1.minus(at(&before).1)?,
            })
        };
        let taxes = self.totals.taxes.iter().map(added).collect::<Result<_, Refusal>>()?;
        Totals::with_taxes(after.subtotal.minus(before.subtotal)?, taxes)
    }
}

/// Credits whole lines, or else an amount with its tax, or else all that is left. The credit
/// first reduces what is unpaid; the rest goes to the balance.
pub(super) fn correct(
    account: &mut Account,
    id: InvoiceId,
    indexes: &[usize],
    amount: Option<Money>,
    reason: Option<String>,
) -> Result<CreditNoteId> {
    let invoice = account.invoices.get(id)?;
    if invoice.is_open() && invoice.is_offer() {
        return Err(
            Refusal::ExceedsRemainder("nothing has been sold on this invoice yet; void it instead".to_owned()).into()
        );
    }
    let mut lines = Vec::new();
    for (position, index) in indexes.iter().enumerate() {
        let fresh = !invoice.corrections.lines.contains(index) && !indexes[..position].contains(index);
        let line = invoice.lines.get(*index).filter(|_| fresh).cloned();
        lines.push(line.ok_or_else(|| {
            Invalid::new("lines", format!("{index} is not a line that is left to credit; count from 0"))
        })?);
    }
    let (lines, totals) = match lines.is_empty() {
        true => by_amount(invoice, part_of(account.creditable(id)?, amount, "is left to credit")?)?,
        false => (lines.clone(), invoice.totals_of_lines(&lines)?),
    };
    let total = part_of(account.creditable(id)?, Some(totals.total), "is left to credit")?;
    let unpaid = total.up_to(invoice.outstanding());
    let own = if indexes.is_empty() { invoice.own_share(totals.subtotal)? } else { invoice.own_part(&lines)? };
    uncharge(account, id, own)?;
    let note = issue_note(account, id, lines, totals, reason, unpaid)?;
    let invoice = account.invoices.edit(id)?;
    invoice.corrections.lines.extend(indexes);
    invoice.noted_to_balance = invoice.noted_to_balance.plus(total.minus(unpaid)?)?;
    collect::close_if_met(account, id).map(|_| note)
}

/// Credits as much of a refund as the invoice can bear, onto the balance that the refund empties.
pub(crate) fn credit_for_refund(
    account: &mut Account,
    id: InvoiceId,
    amount: Money,
    reason: Option<String>,
) -> Result<Money> {
    let invoice = account.invoices.get(id)?;
    let amount = amount.up_to(account.creditable(id)?.minus(invoice.outstanding())?);
    if amount.is_positive() {
        let (lines, totals) = by_amount(invoice, amount)?;
        uncharge(account, id, invoice.own_share(totals.subtotal)?)?;
        issue_note(account, id, lines, totals, reason.or(Some("Refund".to_owned())), Money::zero(amount.currency()))?;
    }
    Ok(amount)
}

/// Gives up what is left of an invoice, which no provider would take and no later invoice can carry.
pub(super) fn write_off(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    let (left, (lines, totals)) = (invoice.outstanding(), by_amount(invoice, invoice.outstanding())?);
    issue_note(account, id, lines, totals, Some("Too small to collect".to_owned()), left).map(drop)
}

fn by_amount(invoice: &Invoice, amount: Money) -> Result<(Vec<Line>, Totals)> {
    let totals = invoice.split(amount)?;
    let calculation = format!("{amount} of {}, less {} tax", invoice.totals.total, totals.tax);
    let line = Line {
        kind: LineKind::Credit,
        description: invoice.summary().to_owned(),
        calculation,
        amount: totals.subtotal,
        tax: None,
        period: None,
    };
    Ok((vec![line], totals))
}

fn issue_note(
    account: &mut Account,
    id: InvoiceId,
    lines: Vec<Line>,
    totals: Totals,
    reason: Option<String>,
    unpaid: Money,
) -> Result<CreditNoteId> {
    let (now, note) = (account.now, CreditNoteId::mint(account.now.real));
    let entries = [
        (Book::Revenue, totals.subtotal),
        (Book::Tax, totals.tax),
        (Book::Receivable, -unpaid),
        (Book::Balance, -totals.total.minus(unpaid)?),
    ];
    account.post("credit_note_issued", note.0, &entries)?;
    let invoice = account.invoices.edit(id)?;
    invoice.credited = invoice.credited.plus(unpaid)?;
    invoice.corrections.total += totals.total.minor();
    invoice.corrections.tax.resize(totals.taxes.len(), 0);
    invoice.corrections.tax.iter_mut().zip(&totals.taxes).for_each(|(noted, tax)| *noted += tax.amount.minor());
    let year = account.merchant.catalog.billing.year_of(now.billing);
    let mut issued = CreditNote::new(invoice, lines, totals, reason, year, now);
    issued.id = note;
    account.journal.credit_notes.push(issued);
    account.raise(EventKind::CreditNoteIssued, Subject::CreditNote(note));
    Ok(note)
}

/// Cancels an invoice that nobody has paid, and returns any balance that it took.
pub(crate) fn void(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    invoice.require_open()?;
    if !invoice.paid.is_zero() {
        return Err(Refusal::InvoicePartlyPaid.into());
    }
    let undone = invoice.split(invoice.outstanding().plus(invoice.balance_applied)?)?;
    let entries = [
        (Book::Revenue, undone.subtotal),
        (Book::Tax, undone.tax),
        (Book::Receivable, -invoice.outstanding()),
        (Book::Balance, -invoice.balance_applied),
    ];
    // Credit that the last period left was the customer's, whatever becomes of this invoice.
    let left_over: Vec<_> = invoice
        .lines
        .iter()
        .filter(|line| invoice.is_from_earlier_period(line) && line.period.is_some())
        .cloned()
        .collect();
    let (subscription, credit) = (invoice.subscription, Totals::of(invoice.currency(), &left_over)?.subtotal);
    let mut own = invoice.own_share(undone.subtotal)?;
    if credit.is_negative() && account.subscriptions.get(subscription)?.is_open() {
        account.subscriptions.edit(subscription)?.unbilled.extend(left_over);
        own = own.minus(credit)?;
    }
    account.post("invoice_voided", id.0, &entries)?;
    uncharge(account, id, own)?;
    account.raise(EventKind::InvoiceVoided, id);
    collect::close(account, id, InvoiceStatus::Void)
}
