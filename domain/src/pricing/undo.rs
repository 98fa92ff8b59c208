//! What undoing a change bills: all that it sold is credited, and all that it credited is sold again.

use rust_decimal::Decimal;

use super::bill::{Bill, BillEntry, Role, Sale};
use crate::model::{Charge, Footprint, Line, LineKind, Quote, Release, Running};
use crate::value::{Amount, ChargeId, Exact, Missing, Period, Result, Share};

#[derive(Debug, Default)]
pub(crate) struct Undoing {
    pub(crate) bill: Bill,
    /// The parts of the old terms for which no credit was given, so that their own charges pay for them again.
    pub(crate) resumed: Vec<(ChargeId, Running)>,
}

/// `rest` is the time from the change to the end of the period that was running before it.
pub(crate) fn price_undo(quote: &Quote, footprint: &Footprint, charges: &[&Charge], rest: Period) -> Result<Undoing> {
    let find = |id: ChargeId| charges.iter().copied().find(|charge| charge.id == id).ok_or(Missing::Charge);
    let mut undoing = Undoing::default();

    for id in &footprint.sold {
        let charge = find(*id)?;
        undoing.bill.entries.extend(BillEntry::credit_for_all_of(charge, format!("Undone: {}", charge.description))?);
        undoing.bill.repriced.push((*id, Decimal::ZERO));
    }

    for release in &footprint.released {
        let charge = find(release.charge)?;
        let sold_again = price_to_sell_again(release, charge, quote.share)?;
        let part =
            |price: Exact| price.to_decimal().map(|price| Running { price: Amount(price), ..release.running.clone() });

        if sold_again > Exact::ZERO || release.net.is_positive() || release.tax.total().is_positive() {
            let line = line_for(release, charge, &footprint.terms.label(), rest);
            let is_shown = line.amount.is_positive() || release.tax.total().is_positive();
            let sale = Sale { net: release.net, running: Some(part(sold_again)?), credits: None };

            let entries = if is_shown { &mut undoing.bill.entries } else { &mut undoing.bill.unshown };
            entries.push(BillEntry { line, role: Role::Sale(sale) });
        }

        let uncredited = Exact::from(release.running.price.0).minus(sold_again)?;
        if uncredited > Exact::ZERO {
            undoing.resumed.push((charge.id, part(uncredited)?));
        }
    }

    Ok(undoing)
}

/// How much of the price that was given up the new charge stands for. It is all of it, unless the old charge kept some of
/// the money for that time, as it does for credits that were spent. Later credit then finds that money where it is.
fn price_to_sell_again(release: &Release, charge: &Charge, share: Option<Share>) -> Result<Exact> {
    let whole = Exact::from(release.running.price.0);
    let has_money_left = charge.remaining_as_priced()?.is_positive();
    let Some(share) = share.filter(|share| has_money_left && share.remaining > 0) else { return Ok(whole) };

    let credited = charge.treatment.as_priced(release.net, release.tax)?;
    let full_credit = whole.share(share.remaining, share.total)?.round(charge.currency())?;
    let was_credited_in_full = full_credit.minor() - credited.minor() <= 1 && credited.is_positive();

    Ok(if was_credited_in_full { whole } else { Exact::from(credited).share(share.total, share.remaining)?.min(whole) })
}

fn line_for(release: &Release, charge: &Charge, old_terms: &str, rest: Period) -> Line {
    let calculation = format!("{} that was credited on {}", release.net, charge.description);
    let line = Line::untaxed(LineKind::Charge, &format!("Restored: {old_terms}"), calculation, release.net);

    Line { period: Some(rest), ..line }.bearing(&charge.treatment, release.tax)
}

/// What a running charge has given up since it was as `before`, if anything.
pub(crate) fn release_since(before: &Charge, after: &Charge) -> Result<Option<Release>> {
    let Some(was) = &before.running else { return Ok(None) };
    let price = was.price.0 - after.running.as_ref().map_or(Decimal::ZERO, |running| running.price.0);

    let (net_before, tax_before) = before.remaining()?;
    let (net_after, tax_after) = after.remaining()?;
    let release = Release {
        charge: before.id,
        running: Running { price: Amount(price), item: was.item.clone() },
        net: net_before.minus(net_after)?,
        tax: tax_before.minus(tax_after)?,
    };

    Ok((!price.is_zero() || release.net.is_positive()).then_some(release))
}
