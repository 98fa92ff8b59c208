//! Reads the lines of format 1, each with its part of the tax and of any discount, in the order of their making.

use uuid::Uuid;

use crate::model::{Billed, Change, ChangeState, Invoice, InvoiceStatus, Line, LineKind, Totals};
use crate::pricing;
use crate::value::{Cycle, Money, Period, Result, SubscriptionId};
use crate::workflow::account::Account;

/// A line that charged or credited something.
pub(super) struct BilledLine {
    pub(super) subscription: SubscriptionId,
    /// Its amount is net of its part of a discount, and it has its period if it is about time.
    pub(super) line: Line,
    pub(super) billed: Billed,
    /// The change that made it, or else its invoice. Ids rise with time.
    pub(super) origin: Uuid,
    /// Whether a change made it, and left it for a later invoice.
    pub(super) was_deferred: bool,
}

/// Also settles the tax of each subscription's unbilled lines.
pub(super) fn read(account: &mut Account) -> Result<Vec<BilledLine>> {
    for id in account.subscriptions.ids(|subscription| !subscription.unbilled.is_empty()) {
        let subscription = account.subscriptions.edit(id)?;
        let totals = Totals::of(subscription.currency(), &subscription.unbilled)?;

        subscription.unbilled = with_tax_settled(&subscription.unbilled, &totals)?;
    }

    let mut origins = Origins::of(account);
    let mut read = Vec::new();

    for invoice in account.invoices.iter().filter(|invoice| has_charges(invoice)) {
        let lines = with_tax_settled(&invoice.lines, &invoice.totals)?;

        for (position, line) in net_of_discounts(&lines)? {
            // A void dropped what earlier changes had left on the invoice, or put it back among the unbilled lines.
            if invoice.status != InvoiceStatus::Void || line.period.is_none() || line.period == invoice.covers {
                let billed = Billed::On { invoice: invoice.id, line: position };
                let origin = origins.take(&invoice.lines[position], invoice.subscription, Some(invoice));

                read.push(billed_line(account, line, billed, origin, invoice.subscription, Some(invoice))?);
            }
        }
    }

    for subscription in account.subscriptions.iter() {
        for (position, line) in net_of_discounts(&subscription.unbilled)? {
            let origin = origins.take(&subscription.unbilled[position], subscription.id, None);

            read.push(billed_line(account, line, Billed::Later { line: position }, origin, subscription.id, None)?);
        }
    }

    // Within one change, the credit comes before the charge.
    read.sort_by_key(|each| (each.origin, each.line.kind != LineKind::Credit));
    Ok(read)
}

/// An offer that is open for a change, or that has lapsed, has sold nothing.
fn has_charges(invoice: &Invoice) -> bool {
    let has_lapsed = invoice.status == InvoiceStatus::Void && invoice.is_offer();

    !invoice.awaits_change() && !has_lapsed
}

fn billed_line(
    account: &Account,
    mut line: Line,
    billed: Billed,
    change: Option<&Change>,
    subscription: SubscriptionId,
    invoice: Option<&Invoice>,
) -> Result<BilledLine> {
    let own_invoice = invoice.filter(|invoice| change.is_some_and(|change| change.invoice == Some(invoice.id)));

    // A change that starts a period is priced before that begins, so its line has no dates.
    if let Some(change) = change.filter(|_| line.period.is_none()) {
        line.period = Some(match own_invoice.and_then(|invoice| invoice.covers) {
            Some(covered) => covered,
            None => period_begun_by(account, change)?,
        });
    }

    Ok(BilledLine {
        subscription: change.map_or(subscription, |change| change.subscription),
        line,
        billed,
        origin: change.map(|change| change.id.0).or(invoice.map(|invoice| invoice.id.0)).unwrap_or(Uuid::max()),
        was_deferred: change.is_some() && own_invoice.is_none(),
    })
}

fn period_begun_by(account: &Account, change: &Change) -> Result<Period> {
    let cycle = Cycle::starting(change.quote.effective_at);

    Ok(cycle.period(change.quote.terms.interval(), &account.catalog().billing.timezone)?)
}

/// The lines of applied changes that have not been found on a document yet.
struct Origins<'a>(Vec<(&'a Change, &'a Line)>);

impl<'a> Origins<'a> {
    fn of(account: &'a Account) -> Self {
        let applied = account.changes.iter().filter(|change| change.state == ChangeState::Applied);

        Self(applied.flat_map(|change| change.quote.lines.iter().map(move |line| (change, line))).collect())
    }

    /// The change that made a line of this invoice or subscription, if one did.
    fn take(&mut self, line: &Line, subscription: SubscriptionId, invoice: Option<&Invoice>) -> Option<&'a Change> {
        let is_same = |quoted: &Line| *quoted == Line { tax_amount: None, ..line.clone() };
        let has_this_invoice = |change: &Change| invoice.is_some_and(|invoice| change.invoice == Some(invoice.id));
        let was_deferred = |change: &Change| change.invoice.is_none() && change.subscription == subscription;

        // A deferred change can have made the very same line as the invoice's own change.
        let own = self.0.iter().position(|(change, quoted)| has_this_invoice(change) && is_same(quoted));
        let deferred = self.0.iter().position(|(change, quoted)| was_deferred(change) && is_same(quoted));

        Some(self.0.remove(own.or(deferred)?).0)
    }
}

/// Shares a document's tax out among its lines: each credit has its own, and the charges take up the rounding.
fn with_tax_settled(lines: &[Line], totals: &Totals) -> Result<Vec<Line>> {
    let mut settled = lines.to_vec();

    for tax in &totals.taxes {
        let zero = Money::zero(tax.amount.currency());
        let mut at_rate: Vec<_> = settled.iter_mut().filter(|line| line.tax.as_ref() == Some(&tax.rate)).collect();
        let mut left = tax.amount;

        for line in &mut at_rate {
            let own = if line.kind == LineKind::Credit {
                pricing::tax_on(line.amount, &line.treatment())?.total()
            } else {
                zero
            };
            line.tax_amount = Some(own.into());
            left = left.minus(own)?;
        }

        // Where the charges cannot take up the difference, the credits do.
        let has_charge = at_rate.iter().any(|line| line.kind == LineKind::Charge);
        let kind = if has_charge && !left.is_negative() { LineKind::Charge } else { LineKind::Credit };
        at_rate.retain(|line| line.kind == kind);

        let weights: Vec<_> = at_rate.iter().map(|line| line.amount).collect();
        for (line, part) in at_rate.into_iter().zip(pricing::apportion(left, &weights)?) {
            line.tax_amount = Some(line.tax_amount.unwrap_or(zero.into()).plus(part.into())?);
        }
    }

    Ok(settled)
}

/// The charges and credits, each with its position. A discount comes off the charges that stand just before it.
fn net_of_discounts(lines: &[Line]) -> Result<Vec<(usize, Line)>> {
    let mut kept: Vec<(usize, Line)> = Vec::new();

    for (position, line) in lines.iter().enumerate() {
        match line.kind {
            LineKind::Charge | LineKind::Credit => kept.push((position, line.clone())),
            LineKind::BroughtForward => {}
            LineKind::Discount => {
                let is_covered = |other: &&mut Line| other.kind == LineKind::Charge && other.period == line.period;
                let covered: Vec<_> = kept.iter_mut().rev().map(|(_, other)| other).take_while(is_covered).collect();
                let weights: Vec<_> = covered.iter().map(|other| other.amount).collect();

                for (other, part) in covered.into_iter().zip(pricing::apportion(line.amount, &weights)?) {
                    other.amount = other.amount.plus(part)?;
                }
            }
        }
    }

    Ok(kept)
}
