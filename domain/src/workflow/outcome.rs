//! What an operation has done to the money, read from the account before it and after it. Nothing here decides anything.

use jiff::Timestamp;
use serde::Serialize;

use super::account::Account;
use super::next_invoice::next_invoice;
use super::operation::Made;
use crate::model::{Change, Invoice, InvoiceStatus, Line, LineKind, Refund, Totals, Way};
use crate::pricing::{self, negated};
use crate::value::{Currency, InvoiceId, Money, Result};

/// The money that an operation moves.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// What it bills. What a credit note, a void or a refund takes back is negative.
    pub lines: Vec<Line>,
    pub totals: Totals,
    /// What the payer is asked for, or is recorded as having paid.
    pub due_now: Money,
    /// What is billed, and is asked for later: within payment terms, on the next invoice, or at a start that is to come.
    pub due_later: Money,
    pub balance_used: Money,
    pub to_balance: Money,
    /// What comes off invoices that were open.
    pub debt_reduced: Money,
    pub refunded: Money,
    /// The total of the next invoice afterwards, for an operation on a subscription that has one to come.
    pub next_total: Option<Money>,
    /// A first period begins when it is paid for, so this date may move, and a token does not hold it.
    #[serde(skip)]
    pub next_invoice_at: Option<Timestamp>,
}

/// One account, at the two ends of an operation.
pub(super) struct Difference<'a> {
    pub(super) before: &'a Account,
    pub(super) after: &'a Account,
    pub(super) made: Made,
    pub(super) currency: Currency,
}

impl<'a> Difference<'a> {
    pub(super) fn figures(&self) -> Result<Figures> {
        let lines = self.lines()?;
        let gained = self.after.customer.balance(self.currency).minus(self.before.customer.balance(self.currency))?;
        let (due_now, due_later) = self.due()?;
        let (next_invoice_at, next_total) = self.next_invoice()?.unzip();

        Ok(Figures {
            totals: Totals::of(self.currency, &lines)?,
            lines,
            due_now,
            due_later,
            balance_used: (-gained).at_least_zero(),
            to_balance: gained.at_least_zero(),
            debt_reduced: self.debt_reduced()?,
            refunded: self.sum(self.new_refunds().map(|refund| refund.amount))?,
            next_total,
            next_invoice_at,
        })
    }

    fn sum(&self, amounts: impl Iterator<Item = Money>) -> Result<Money> {
        Ok(Money::sum(self.currency, amounts.filter(|amount| amount.currency() == self.currency))?)
    }

    /// The change that begins a period. Its quote stands for its invoice, which it may not have yet.
    fn purchase(&self) -> Option<&'a Change> {
        let change = self.after.changes.get(self.made.change?).ok()?;

        (change.undone_at.is_none() && !change.on_account).then_some(change)
    }

    fn new_invoices(&self) -> impl Iterator<Item = &'a Invoice> {
        let of_purchase = self.purchase().and_then(|change| change.invoice);

        self.after
            .invoices
            .iter()
            .filter(move |each| self.before.invoices.get(each.id).is_err() && Some(each.id) != of_purchase)
    }

    fn new_refunds(&self) -> impl Iterator<Item = &'a Refund> {
        self.after.payments.iter().flat_map(|payment| {
            let earlier = self.before.payments.get(payment.id).map_or(0, |payment| payment.refunds.len());
            payment.refunds.iter().skip(earlier)
        })
    }

    fn lines(&self) -> Result<Vec<Line>> {
        let notes = self.after.journal.credit_notes.iter().skip(self.before.journal.credit_notes.len());
        let notes = notes.filter(|note| self.offer(note.invoice).is_none());

        let mut lines = self.taken_without_a_note()?;
        lines.extend(self.voided_offer().into_iter().flat_map(|offer| offer.lines.iter().cloned().map(negated)));
        lines.extend(notes.flat_map(|note| note.lines.iter().cloned().map(negated)));
        lines.extend(self.purchase().into_iter().flat_map(|change| change.quote.lines.clone()));
        lines.extend(self.new_invoices().flat_map(|invoice| invoice.lines.clone()));
        lines.extend(self.deferred());
        lines.retain(|line| line.amount.currency() == self.currency);

        Ok(lines)
    }

    /// A refund gets its credit note only when it has succeeded and an invoice shows its charge.
    fn taken_without_a_note(&self) -> Result<Vec<Line>> {
        let is_pending = |id| self.new_refunds().any(|refund| refund.id == id && refund.is_pending());
        let mut lines = Vec::new();

        for charge in self.after.charges.iter() {
            let earlier = self.before.charges.get(charge.id).map_or(0, |charge| charge.takings().len());
            for taking in charge.takings().iter().skip(earlier) {
                let has_no_note = matches!(taking.way, Way::Refund(id) if is_pending(id) || charge.invoice().is_none());
                if has_no_note {
                    lines.push(negated(pricing::line_for(charge, taking)?));
                }
            }
        }

        Ok(lines)
    }

    /// An invoice for a change that was not applied. It sold nothing, so it is no part of an operation that only
    /// withdraws it in passing.
    fn offer(&self, id: InvoiceId) -> Option<&'a Invoice> {
        self.before.invoices.get(id).ok().filter(|invoice| invoice.awaits_change())
    }

    /// The offer that the operation was asked to void.
    fn voided_offer(&self) -> Option<&'a Invoice> {
        let offer = self.offer(self.made.invoice?)?;

        self.after.invoices.get(offer.id).is_ok_and(|now| now.status == InvoiceStatus::Void).then_some(offer)
    }

    /// The lines that an undo has left for the next invoice.
    fn deferred(&self) -> Vec<Line> {
        let unbilled = |account: &'a Account| Some(&account.subscriptions.get(self.made.subscription?).ok()?.unbilled);
        let (Some(before), Some(after), None) = (unbilled(self.before), unbilled(self.after), self.purchase()) else {
            return Vec::new();
        };

        after.iter().skip(before.len()).filter(|line| line.kind != LineKind::BroughtForward).cloned().collect()
    }

    /// What is due now, and what later.
    fn due(&self) -> Result<(Money, Money)> {
        let settlement = self.purchase().map(|change| change.quote.settlement);
        let mut now = Vec::from_iter(settlement.map(|settlement| settlement.due_now));
        let mut later = Vec::from_iter(settlement.map(|settlement| settlement.carried));

        for invoice in self.new_invoices() {
            let asked = if invoice.is_within_terms() { &mut later } else { &mut now };
            asked.push(invoice.outstanding());
            now.push(invoice.paid);
            later.push(invoice.carried);
        }

        Ok((self.sum(now.into_iter())?, self.sum(later.into_iter())?))
    }

    /// The balance may pay an open invoice too, and that reduces nothing.
    fn debt_reduced(&self) -> Result<Money> {
        let mut reduced = Vec::new();

        for open in self.before.invoices.iter().filter(|invoice| invoice.is_open()) {
            let invoice = self.after.invoices.get(open.id)?;
            let is_void = invoice.status == InvoiceStatus::Void;
            reduced.push(if is_void { open.outstanding() } else { invoice.credited.minus(open.credited)? });
        }

        self.sum(reduced.into_iter())
    }

    fn next_invoice(&self) -> Result<Option<(Timestamp, Money)>> {
        if let Some(quote) = self.purchase().filter(|change| change.is_open()).map(|change| &change.quote) {
            return Ok(quote.renews_at.map(|at| (at, quote.recurring.gross)));
        }

        let Some(id) = self.made.subscription else { return Ok(None) };
        let next = next_invoice(self.after, self.after.subscriptions.get(id)?)?;

        Ok(next.issued_at.map(|at| (at, next.totals.total)))
    }
}
