//! Makes a charge of each sale of format 1, and takes from those what has gone back.

use super::draft::{Drafts, ROUNDING};
use super::lines::BilledLine;
use crate::model::{
    Billed, Charge, Cover, CreditNote, InvoiceStatus, Line, LineKind, Recurring, Running, Subscription, Way,
};
use crate::pricing;
use crate::value::{Amount, Basis, Exact, Money, Period, Refusal, Result};
use crate::workflow::account::Account;

/// Format 1 began the descriptions of lines that move only a quantity in this way.
const ADDED: &str = "Prorated charge for";
const REMOVED: &str = "Prorated credit for";

pub(super) fn replay(account: &Account, drafts: &mut Drafts, lines: &[BilledLine], notes: &[CreditNote]) -> Result<()> {
    let mut timelines: Vec<_> = account.subscriptions.iter().map(|each| Timeline::new(account, each, drafts)).collect();

    // As in a new bill, the first line of several becomes the newest charge.
    let mut places = vec![None; lines.len()];
    let mut by_age: Vec<_> = lines.iter().enumerate().filter(|(_, each)| each.line.kind == LineKind::Charge).collect();
    by_age.sort_by_key(|(index, each)| (each.origin, std::cmp::Reverse(*index)));

    for (index, each) in by_age {
        let place = drafts.add(each.subscription, &each.line, each.billed);
        drafts.deferred.extend(each.was_deferred.then_some(drafts.charges[place].id));
        places[index] = Some(place);
    }
    describe_invoiced(account, drafts)?;

    // A note on an invoice with one charge says for certain what it took. Others take what the credits have left.
    let (certain, others): (Vec<_>, Vec<_>) = notes.iter().partition(|note| charges_on(drafts, note).len() == 1);
    certain.into_iter().try_for_each(|note| take_note(account, drafts, note))?;

    for (each, place) in lines.iter().zip(places) {
        let timeline = timelines.iter_mut().find(|timeline| timeline.subscription.id == each.subscription);
        let (Some(timeline), Some(period)) = (timeline, each.line.period) else { continue };

        match place {
            Some(place) => timeline.sell(each, period, place)?,
            None => timeline.credit(drafts, &each.line, period)?,
        }
    }

    others.into_iter().try_for_each(|note| take_note(account, drafts, note))?;
    take_voids(account, drafts)?;

    timelines.into_iter().try_for_each(|timeline| timeline.finish(account, drafts))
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
fn take_note(account: &Account, drafts: &mut Drafts, note: &CreditNote) -> Result<()> {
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

    // What the invoice brought forward was charged on an earlier one.
    for line in invoice.lines.iter().filter(|line| line.kind == LineKind::BroughtForward) {
        left.draw(line.amount);
    }

    if invoice.status == InvoiceStatus::Void { Ok(()) } else { Ok(drafts.note_excess(left)?) }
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

/// The charges that pay for one subscription's terms, as its lines are played through.
struct Timeline<'a> {
    subscription: &'a Subscription,
    basis: Basis,
    /// Oldest first.
    layers: Vec<Layer>,
    /// The charge for an adopted period, while that runs. Its price was never stored, so it grows as it is drawn on.
    adopted: Option<usize>,
}

struct Layer {
    place: usize,
    origin: uuid::Uuid,
    period: Period,
    /// What it costs for each day, or each second.
    rate: Exact,
}

impl<'a> Timeline<'a> {
    fn new(account: &'a Account, subscription: &'a Subscription, drafts: &mut Drafts) -> Self {
        // Only an adopted subscription starts without a change, apart from one that replaces a free one.
        let was_bought =
            account.changes.iter().any(|change| change.subscription == subscription.id && change.from.is_none());

        let adopted = (!was_bought && subscription.current.is_some()).then(|| {
            let place = drafts.add_unexplained(subscription.id, "Adopted period", Money::zero(subscription.currency()));
            drafts.adopted.insert(drafts.charges[place].id);

            place
        });

        Self { subscription, basis: account.catalog().billing.proration, layers: Vec::new(), adopted }
    }

    fn length_of(&self, period: Period) -> i64 {
        period.share_at(period.start, self.basis, &self.subscription.zone.0).total
    }

    fn sell(&mut self, sale: &BilledLine, period: Period, place: usize) -> Result<()> {
        let is_added = sale.line.description.starts_with(ADDED);
        self.layers.retain(|layer| layer.origin == sale.origin || (is_added && layer.period.end == period.end));
        self.adopted = self.adopted.filter(|_| is_added);

        let rate = Exact::from(sale.line.amount).share(1, self.length_of(period))?;
        let first_of_its_bill = self.layers.iter().position(|layer| layer.origin == sale.origin);
        self.layers
            .insert(first_of_its_bill.unwrap_or(self.layers.len()), Layer { place, origin: sale.origin, period, rate });

        Ok(())
    }

    /// Takes a line of credit from the newest charges first, each up to its own share.
    fn credit(&mut self, drafts: &mut Drafts, line: &Line, period: Period) -> Result<()> {
        let length = self.length_of(period);
        let is_removal = line.description.starts_with(REMOVED);
        self.layers.retain(|layer| layer.period.end == period.end);

        let mut net_left = -line.amount;
        let mut gross_left = -pricing::gross_of(line)?;
        let mut was_short = false;

        for layer in self.layers.iter_mut().rev() {
            let net = layer.rate.times(length)?.round(net_left.currency())?.up_to(net_left);
            let share = pricing::gross_of(&Line { amount: net, tax_amount: None, ..line.clone() })?.up_to(gross_left);
            layer.rate = layer.rate.minus(Exact::from(net).share(1, length)?)?.max(Exact::ZERO);

            let taken = gross_left.draw(drafts.take(layer.place, share, Way::UnusedTime)?);
            was_short |= share.minus(taken)?.minor() > ROUNDING;

            // Format 1 held a credit to what remained of all the charges together. So where everything was given up,
            // the older charges may make up what this one lacks.
            net_left.draw(if is_removal { net } else { net.up_to(taken) });
        }

        if let Some(place) = self.adopted {
            let net = net_left.up_to(gross_left);
            let gross = if was_short {
                pricing::gross_of(&Line { amount: net, tax_amount: None, ..line.clone() })?.up_to(gross_left)
            } else {
                gross_left
            };

            grow(&mut drafts.charges[place], net, gross.minus(net)?, line)?;
            gross_left.draw(drafts.take(place, gross, Way::UnusedTime)?);
        }

        // The shares above are worked back from rounded lines, so what they leave is no excess unless a charge ran out.
        for layer in self.layers.iter().filter(|_| !was_short) {
            gross_left.draw(drafts.take(layer.place, gross_left, Way::UnusedTime)?);
        }

        if !is_removal {
            self.layers.clear();
            self.adopted = None;
        }

        Ok(drafts.note_excess(gross_left)?)
    }

    /// Shares the present terms' price out among the charges that still pay for them, the newest first.
    fn finish(mut self, account: &Account, drafts: &mut Drafts) -> Result<()> {
        let subscription = self.subscription;
        let Some(current) = subscription.running().ok().filter(|current| current.cover != Cover::Trial) else {
            return Ok(());
        };

        let length = self.length_of(current.period);
        let adopted = self.adopted.filter(|_| current.cover == Cover::Adopted);
        let mut left = Exact::from(Recurring::of(&subscription.terms, subscription.discount.as_ref(), None)?.net);
        self.layers.retain(|layer| layer.period.end == current.period.end);

        for (age, layer) in self.layers.iter().enumerate().rev() {
            let price = if age == 0 && adopted.is_none() { left } else { left.min(layer.rate.times(length)?) };
            left = left.minus(price)?;

            let charge = &mut drafts.charges[layer.place];
            let item = subscription.terms.price.items.iter().find(|item| item.name == charge.description);
            charge.running = running_at(price, item.map(|item| item.name.clone()))?;
        }

        if let Some(place) = adopted {
            let charge = &mut drafts.charges[place];
            let net = left.round(subscription.currency())?;
            charge.tax_rate = charge.tax_rate.take().or(account.subscriber(subscription).tax_rate());

            charge.net = charge.net.plus(net)?;
            if let Some(rate) = &charge.tax_rate {
                charge.tax = charge.tax.plus(pricing::tax_on(net, rate)?)?;
            }
            charge.period = Some(current.period);
            charge.running = running_at(left, None)?;
        }

        Ok(())
    }
}

/// Makes an adopted period's charge large enough for a credit that was given on it.
fn grow(adopted: &mut Charge, net: Money, tax: Money, credit: &Line) -> Result<(), Refusal> {
    adopted.net = adopted.net.plus(net)?;
    adopted.tax = adopted.tax.plus(tax)?;
    adopted.tax_rate = credit.tax.clone();

    Ok(())
}

fn running_at(price: Exact, item: Option<String>) -> Result<Option<Running>, Refusal> {
    Ok((price > Exact::ZERO).then_some(Running { price: Amount(price.to_decimal()?), item }))
}
