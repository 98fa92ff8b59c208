//! Follows one subscription of format 1 through its lines, to find which charges each credit for unused time was for.

use uuid::Uuid;

use super::draft::{Drafts, ROUNDING};
use super::lines::BilledLine;
use crate::model::{Charge, Cover, Line, Recurring, Running, Subscription, Way};
use crate::pricing;
use crate::value::{Amount, Basis, Exact, Money, Period, Refusal, Result};
use crate::workflow::account::Account;

/// Format 1 began the descriptions of lines that move only a quantity in this way.
const ADDED: &str = "Prorated charge for";
const REMOVED: &str = "Prorated credit for";

/// The charges that pay for one subscription's terms, as its lines are played through.
pub(super) struct Timeline<'a> {
    pub(super) subscription: &'a Subscription,
    basis: Basis,
    /// Oldest first.
    layers: Vec<Layer>,
    /// The charge for an adopted period, while that runs. Its price was never stored, so it grows as it is drawn on.
    adopted: Option<usize>,
}

struct Layer {
    place: usize,
    origin: Uuid,
    period: Period,
    /// What it costs for each day, or each second.
    rate: Exact,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(account: &'a Account, subscription: &'a Subscription, drafts: &mut Drafts) -> Self {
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

    pub(super) fn sell(&mut self, sale: &BilledLine, period: Period, place: usize) -> Result<()> {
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
    pub(super) fn credit(&mut self, drafts: &mut Drafts, line: &Line, period: Period) -> Result<()> {
        let length = self.length_of(period);
        let is_removal = line.description.starts_with(REMOVED);
        self.layers.retain(|layer| layer.period.end == period.end);

        let with_tax = |net: Money| pricing::gross_of(&Line { amount: net, tax_amount: None, ..line.clone() });
        let mut net_left = -line.amount;
        let mut gross_left = -pricing::gross_of(line)?;
        let mut was_short = false;

        for layer in self.layers.iter_mut().rev() {
            let net = layer.rate.times(length)?.round(net_left.currency())?.up_to(net_left);
            let share = with_tax(net)?.up_to(gross_left);
            layer.rate = layer.rate.minus(Exact::from(net).share(1, length)?)?.max(Exact::ZERO);

            let taken = gross_left.draw(drafts.take(layer.place, share, Way::UnusedTime)?);
            was_short |= share.minus(taken)?.minor() > ROUNDING;

            // Format 1 held a credit to what remained of all the charges together. So where everything was given up,
            // the older charges may make up what this one lacks.
            net_left.draw(if is_removal { net } else { net.up_to(taken) });
        }

        if let Some(place) = self.adopted {
            let net = net_left.up_to(gross_left);
            let gross = if was_short { with_tax(net)?.up_to(gross_left) } else { gross_left };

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
    pub(super) fn finish(mut self, account: &Account, drafts: &mut Drafts) -> Result<()> {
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
            if !charge.treatment.is_taxed() {
                charge.treatment =
                    account.subscriber(subscription).treatment_of(&subscription.terms, current.period.start);
            }

            charge.net = charge.net.plus(net)?;
            charge.tax = charge.tax.plus(pricing::tax_on(net, &charge.treatment)?)?;
            charge.period = Some(current.period);
            charge.running = running_at(left, None)?;
        }

        Ok(())
    }
}

/// Makes an adopted period's charge large enough for a credit that was given on it.
fn grow(adopted: &mut Charge, net: Money, tax: Money, credit: &Line) -> Result<(), Refusal> {
    adopted.net = adopted.net.plus(net)?;
    adopted.tax = adopted.tax.plus(tax.into())?;
    adopted.treatment = credit.treatment();

    Ok(())
}

fn running_at(price: Exact, item: Option<String>) -> Result<Option<Running>, Refusal> {
    Ok((price > Exact::ZERO).then_some(Running { price: Amount(price.to_decimal()?), item }))
}
