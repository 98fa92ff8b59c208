//! Makes a charge of each sale of format 1, and takes from those what has gone back.

use super::claims::Claim;
use super::draft::Drafts;
use super::lines::BilledLine;
use super::timeline::Timeline;
use crate::model::{Billed, CreditNote, InvoiceStatus, LineKind, Payment, Way};
use crate::pricing;
use crate::value::{Money, Result};
use crate::workflow::account::Account;

/// Returns what credit notes gave beyond the charges of their own invoices.
pub(super) fn replay(
    account: &Account,
    drafts: &mut Drafts,
    lines: &[BilledLine],
    notes: &[CreditNote],
) -> Result<Vec<Claim>> {
    let mut timelines: Vec<_> = account.subscriptions.iter().map(|each| Timeline::new(account, each, drafts)).collect();
    let places = add_charges(drafts, lines);
    describe_invoiced(account, drafts)?;

    // A note on an invoice with one charge says for certain what it took, so it is taken in its turn.
    // The others take what the credits have left.
    let (certain, others): (Vec<_>, Vec<_>) = notes.iter().partition(|note| charges_on(drafts, note).len() == 1);
    let mut certain = certain.into_iter().peekable();
    let mut claims = Vec::new();

    for (each, place) in lines.iter().zip(places) {
        while let Some(note) = certain.next_if(|note| note.id.0 < each.origin) {
            claims.extend(take_note(account, drafts, note)?);
        }

        let timeline = timelines.iter_mut().find(|timeline| timeline.subscription.id == each.subscription);
        let (Some(timeline), Some(period)) = (timeline, each.line.period) else { continue };

        match place {
            Some(place) => timeline.sell(each, period, place)?,
            None => timeline.credit(drafts, &each.line, period)?,
        }
    }

    for note in certain.chain(others) {
        claims.extend(take_note(account, drafts, note)?);
    }
    take_voids(account, drafts)?;

    timelines.into_iter().try_for_each(|timeline| timeline.finish(account, drafts))?;
    Ok(claims)
}

/// Returns the place of each line's charge. A line of credit has none.
fn add_charges(drafts: &mut Drafts, lines: &[BilledLine]) -> Vec<Option<usize>> {
    let mut places = vec![None; lines.len()];

    // As in a new bill, the first line of several becomes the newest charge.
    let mut by_age: Vec<_> = lines.iter().enumerate().filter(|(_, each)| each.line.kind == LineKind::Charge).collect();
    by_age.sort_by_key(|(index, each)| (each.origin, std::cmp::Reverse(*index)));

    for (index, each) in by_age {
        let place = drafts.add(each.subscription, &each.line, each.billed);
        let id = drafts.charges[place].id;

        drafts.origins.insert(id, each.origin);
        drafts.deferred.extend(each.was_deferred.then_some(id));
        places[index] = Some(place);
    }

    places
}

fn describe_invoiced(account: &Account, drafts: &mut Drafts) -> Result<()> {
    for charge in &mut drafts.charges {
        let Some(id) = charge.invoice() else { continue };
        let invoice = account.invoices.get(id)?;

        charge.created_at = invoice.issued_at;
        charge.credits = invoice.pack.as_ref().map(|order| order.credits);
    }

    Ok(())
}

fn charges_on(drafts: &Drafts, note: &CreditNote) -> Vec<usize> {
    (0..drafts.charges.len()).filter(|place| drafts.charges[*place].invoice() == Some(note.invoice)).collect()
}

/// A note that repeats lines of its invoice takes from those. Any other took from all of them in proportion.
fn take_note(account: &Account, drafts: &mut Drafts, note: &CreditNote) -> Result<Option<Claim>> {
    let invoice = account.invoices.get(note.invoice)?;
    let is_named = |place: &usize| match drafts.charges[*place].billed {
        Billed::On { line, .. } => note.lines.contains(&invoice.lines[line]),
        _ => false,
    };

    let all = charges_on(drafts, note);
    let named: Vec<_> = all.iter().copied().filter(is_named).collect();
    let first = if named.is_empty() { &all } else { &named };

    let weights = first.iter().map(|place| drafts.unplaced(*place)).collect::<Result<Vec<_>, _>>()?;
    let mut left = note.totals.total;

    for (place, part) in first.iter().zip(pricing::apportion(left, &weights)?) {
        left.draw(drafts.take(*place, part, Way::CreditNote)?);
    }
    for place in all {
        left.draw(drafts.take(place, left, Way::CreditNote)?);
    }

    if invoice.status == InvoiceStatus::Void || left.is_zero() {
        return Ok(None);
    }

    claim_the_rest(account, drafts, note, left)
}

/// A note can exceed its invoice's charges fairly, where their credit has since paid for others. So the rest is looked
/// for wherever the invoice's payment has gone.
fn claim_the_rest(account: &Account, drafts: &mut Drafts, note: &CreditNote, mut rest: Money) -> Result<Option<Claim>> {
    let paid_it = |payment: &&Payment| payment.receipt().is_some_and(|receipt| receipt.invoice == Some(note.invoice));

    if let Some(payment) = account.payments.iter().rfind(paid_it) {
        return Ok(Some(Claim { payment: payment.id, amount: rest, way: Way::CreditNote, origin: note.id.0 }));
    }

    // What the invoice brought forward was charged on an earlier one.
    for line in account.invoices.get(note.invoice)?.lines.iter().filter(|line| line.kind == LineKind::BroughtForward) {
        rest.draw(line.amount);
    }

    drafts.note_excess(rest)?;
    Ok(None)
}

fn take_voids(account: &Account, drafts: &mut Drafts) -> Result<()> {
    for place in 0..drafts.charges.len() {
        let Some(invoice) = drafts.charges[place].invoice() else { continue };

        if account.invoices.get(invoice)?.status == InvoiceStatus::Void {
            drafts.take(place, drafts.unplaced(place)?, Way::Void)?;
        }
    }

    Ok(())
}
