//! Billing use: each month that has ended costs what all of its events do, whenever they arrived.

use super::Model;
use super::books::{InvoiceKind, Lots};
use super::period::days;
use crate::reference::exact::{Exact, ZERO, draw};
use crate::reference::tally::Effect;

/// What billing a subscription's use has done.
#[derive(Default)]
struct Billed {
    has_lines: bool,
    /// The money that credit for use has set free.
    freed: Lots,
}

impl Model {
    /// Adds the live subscription's use to what is unbilled. Says whether there was any.
    pub(super) fn charge_use(&mut self) -> bool {
        let Billed { has_lines, freed } = self.bill_use(self.books.subscription);

        if has_lines {
            self.books.defer(freed);
        }

        has_lines
    }

    /// A month of a longer period has ended.
    pub(super) fn turn_use_month(&mut self) {
        let turn = self.next_use_month().unwrap_or(self.now);
        let has_lines = self.charge_use();

        self.metering.reviewed_at.insert(self.books.subscription, turn);
        self.count_use_from((turn, 0));

        if has_lines {
            self.effects.push(Effect::UseBilledByMonth);
            self.invoice_use();
        }
    }

    /// Bills what has arrived for a subscription that is paused or has ended.
    pub(super) fn review_late_use(&mut self, subscription: usize) {
        if self.subscription.is_some() && subscription == self.books.subscription {
            if self.charge_use() {
                self.invoice_use();
            }
            return;
        }

        let first_charge = self.books.charges.len();
        let Billed { has_lines, freed } = self.bill_use(subscription);
        if !has_lines {
            return;
        }

        let invoice = self.books.issue(InvoiceKind::Usage, first_charge);
        self.books.invoices[invoice].subscription = subscription;
        self.books.pay_invoice(invoice, freed);

        self.effects.push(Effect::UseBilledAfterTheEnd);
        self.collect_new(invoice);
    }

    fn invoice_use(&mut self) {
        let invoice = self.invoice_all_unbilled(InvoiceKind::Usage);

        self.collect_new(invoice);
    }

    fn bill_use(&mut self, subscription: usize) -> Billed {
        let mut billed = Billed::default();
        let mut sales = Vec::new();

        for month in 0..self.metering.months.len() {
            for (spell, difference) in self.differences(month, subscription) {
                if difference > ZERO {
                    sales.push((month, spell, difference));
                } else {
                    self.credit_use(month, spell, -difference, &mut billed);
                }
            }
        }

        // The last line of an invoice is its oldest charge.
        for (month, spell, listed) in sales.into_iter().rev() {
            self.sell_use(month, spell, listed);
            billed.has_lines = true;
        }

        self.metering.reviewed_at.insert(subscription, self.now);

        billed
    }

    /// By how much each spell of a month costs more than it has been billed, if that month is due.
    fn differences(&mut self, month: usize, subscription: usize) -> Vec<(usize, Exact)> {
        let now = self.mark(self.now);
        let due = &mut self.metering.months[month];
        let is_due = due.subscription == subscription && due.to <= now && !due.is_final;
        let Some(meter) = self.catalog.meter.filter(|_| is_due) else { return Vec::new() };

        let cost = due.cost(&self.metering.events, meter, self.catalog.by_second);
        let has_late_events = due.events_billed.replace(cost.events).is_some_and(|before| before < cost.events);
        due.is_final = due.to.0 + days(36) <= self.now;

        let mut differences = Vec::new();
        for (place, (spell, amount)) in due.spells.iter_mut().zip(&cost.amounts).enumerate() {
            if spell.price(meter).is_some() || spell.billed.is_some() {
                differences.push((place, amount - *spell.billed.get_or_insert(ZERO)));
            }
        }
        differences.retain(|(_, difference)| *difference != ZERO);

        let plans = due.spells.iter().filter(|spell| spell.price(meter).is_some()).filter_map(|spell| spell.tariff);
        let plans: Vec<_> = plans.map(|tariff| tariff.plan).collect();

        if !differences.is_empty() {
            self.effects.push(if has_late_events { Effect::LateUseBilled } else { Effect::UseBilled });
            self.effects.extend(plans.windows(2).any(|pair| pair[0] != pair[1]).then_some(Effect::UseCrossedPlans));
        }

        differences
    }

    /// It is taxed as of the day on which its spell began.
    fn sell_use(&mut self, month: usize, spell: usize, listed: Exact) {
        let (subscription, sold) =
            (self.metering.months[month].subscription, &self.metering.months[month].spells[spell]);
        let treatment = self.treatment_at(sold.from.0, sold.tariff.is_some_and(|tariff| tariff.includes_tax));

        let charge = self.sell(listed, treatment);
        self.books.charges[charge].subscription = subscription;

        let sold = &mut self.metering.months[month].spells[spell];
        sold.charges.push(charge);
        sold.billed = sold.billed.map(|billed| billed + listed);
    }

    /// It comes from the spell's own charges, the newest first, as far as anything is left of them.
    fn credit_use(&mut self, month: usize, spell: usize, mut wanted: Exact, billed: &mut Billed) {
        for number in self.metering.months[month].spells[spell].charges.clone().into_iter().rev() {
            let charge = &mut self.books.charges[number];
            let treatment = charge.treatment.unwrap_or_default();
            let is_on_open_invoice = charge.part(|on| on.is_some()).0 > ZERO;

            let listed = draw(&mut wanted, charge.remaining() / treatment.factor());
            if listed == ZERO {
                continue;
            }

            let freed = charge.give_back(listed * treatment.factor());
            self.books.count_line(treatment);
            self.effects.push(Effect::UseCredited);

            let credited = &mut self.metering.months[month].spells[spell];
            credited.billed = credited.billed.map(|billed| billed - listed);

            if is_on_open_invoice {
                self.books.balance.add(freed);
            } else {
                billed.freed.add(freed);
                billed.has_lines = true;
            }
        }
    }
}
