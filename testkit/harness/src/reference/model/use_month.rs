//! One month of metered use, and what its events cost. They are walked through one by one, in the order of time.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::period::Period;
use crate::reference::catalog::Plan;
use crate::reference::coupon::Off;
use crate::reference::exact::{Exact, ONE, ZERO, draw, whole};
use crate::reference::meter::{Aggregate, UsePrice};

/// A time, and how many events had been reported by then, which orders what happens at one instant.
pub(super) type Mark = (Timestamp, usize);

#[derive(Debug, Clone, Copy)]
pub(super) struct Used {
    pub(super) mark: Mark,
    /// For a meter that counts texts, it is the text.
    pub(super) value: Exact,
}

/// All that the price of use follows from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Tariff {
    pub(super) plan: Plan,
    pub(super) off: Option<Off>,
    pub(super) includes_tax: bool,
}

/// The time under one tariff, or under none during a suspension.
#[derive(Debug, Clone)]
pub(super) struct Spell {
    pub(super) from: Mark,
    pub(super) tariff: Option<Tariff>,
    /// As listed, once its month has been billed.
    pub(super) billed: Option<Exact>,
    pub(super) charges: Vec<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct UseMonth {
    pub(super) subscription: usize,
    pub(super) whole: Period,
    pub(super) spells: Vec<Spell>,
    pub(super) to: Mark,
    /// It ended early, and the rest of it stayed paid for.
    pub(super) keeps_rest: bool,
    /// How many events it held when it was last billed.
    pub(super) events_billed: Option<usize>,
    pub(super) is_final: bool,
}

/// What a month's events come to.
#[derive(Debug, Clone)]
pub(in crate::reference) struct UseCost {
    pub(in crate::reference) used: Exact,
    pub(in crate::reference) included: Exact,
    pub(super) events: usize,
    /// For each spell, rounded.
    pub(in crate::reference) amounts: Vec<Exact>,
}

impl Spell {
    pub(super) fn new(from: Mark, tariff: Option<Tariff>) -> Self {
        Self { from, tariff, billed: None, charges: Vec::new() }
    }

    pub(super) fn price(&self, meter: Aggregate) -> Option<UsePrice> {
        meter.price_on(self.tariff?.plan)
    }
}

impl UseMonth {
    pub(super) fn cost(&self, all: &[Used], meter: Aggregate, by_second: bool) -> UseCost {
        let shares = self.shares(by_second);
        let pooled = |part: &dyn Fn(&Spell) -> Exact| -> Exact {
            self.spells.iter().zip(&shares).map(|(spell, share)| part(spell) * share).sum()
        };
        let by_share = pooled(&|spell| spell.price(meter).map_or(ZERO, |price| whole(price.included)));
        let time_priced = pooled(&|spell| spell.price(meter).map_or(ZERO, |_| ONE));
        let latest = self.spells.iter().rev().find_map(|spell| spell.price(meter));

        // A level has the whole allowance however short its time, and costs that time's share.
        let (included, proration) = match meter {
            Aggregate::Sum | Aggregate::Count => (by_share, ONE),
            _ if time_priced == ZERO => (latest.map_or(ZERO, |price| whole(price.included)), ZERO),
            _ => (by_share / time_priced, time_priced),
        };

        let mut amount_off = pooled(&|spell| match spell.tariff.and_then(|tariff| tariff.off) {
            Some(Off::Amount(amount)) => amount,
            _ => ZERO,
        })
        .round();

        let counted: Vec<_> =
            all.iter().filter_map(|event| Some((*event, self.spell_of(event.mark, meter)?))).collect();
        let levels = levels(&counted, meter);
        let used = levels.last().map_or(ZERO, |(_, level)| *level);

        let mut listed = vec![ZERO; self.spells.len()];
        let mut paid_for = included;

        for (spell, level) in levels {
            let price = self.spells[spell].price(meter).expect("only use that has a price is counted");

            listed[spell] += price_of_rise(&price, &mut paid_for, level, used);
        }

        let amounts = self.spells.iter().zip(listed).map(|(spell, listed)| {
            let share_off = match spell.tariff.and_then(|tariff| tariff.off) {
                Some(Off::Share(share)) => share,
                _ => ZERO,
            };
            let amount = (listed * proration * (ONE - share_off)).round();

            amount - draw(&mut amount_off, amount)
        });

        UseCost { used, included, events: counted.len(), amounts: amounts.collect() }
    }

    /// The spell that an event lies in, if its use has a price there.
    fn spell_of(&self, mark: Mark, meter: Aggregate) -> Option<usize> {
        let spell = self.spells.iter().rposition(|spell| spell.from <= mark).filter(|_| mark < self.to)?;

        self.spells[spell].price(meter).map(|_| spell)
    }

    fn shares(&self, by_second: bool) -> Vec<Exact> {
        let last_end = if self.keeps_rest { self.whole.end() } else { self.to.0 };
        let ends = self.spells.iter().skip(1).map(|next| next.from.0).chain([last_end]);
        let remaining = |at| self.whole.remaining(at, by_second);

        self.spells.iter().zip(ends).map(|(spell, end)| remaining(spell.from.0) - remaining(end)).collect()
    }
}

/// What the month's use has come to after each event, with that event's spell. `counted` is in the order of arrival.
fn levels(counted: &[(Used, usize)], meter: Aggregate) -> Vec<(usize, Exact)> {
    let mut seen = BTreeSet::new();
    let is_new = |(event, _): &&(Used, usize)| meter != Aggregate::Unique || seen.insert(event.value);
    let in_time: BTreeMap<_, _> =
        counted.iter().filter(is_new).map(|(event, spell)| (event.mark, (event, *spell))).collect();

    let mut level = ZERO;
    let mut levels = Vec::new();

    for (event, spell) in in_time.into_values() {
        level = match meter {
            Aggregate::Sum => level + event.value,
            Aggregate::Count | Aggregate::Unique => level + ONE,
            Aggregate::Max => level.max(event.value),
            Aggregate::Last => event.value,
        };

        if meter == Aggregate::Last {
            levels.clear();
        }
        levels.push((spell, level));
    }

    levels
}

/// What it costs to have `paid_for` reach a level. `used` is all of the month's use, which decides a tier by volume.
fn price_of_rise(price: &UsePrice, paid_for: &mut Exact, level: Exact, used: Exact) -> Exact {
    let from = *paid_for;
    let rise = (level - from).max(ZERO);

    if let Some(size) = price.block {
        let blocks = (rise / whole(size)).ceil();
        *paid_for += blocks * whole(size);

        return blocks * price.first_price;
    }

    *paid_for += rise;
    let Some((up_to, second_price)) = price.second_tier else { return rise * price.first_price };

    let in_first_tier = match price.is_by_volume {
        true if used <= whole(up_to) => rise,
        true => ZERO,
        false => (whole(up_to) - from).clamp(ZERO, rise),
    };

    in_first_tier * price.first_price + (rise - in_first_tier) * second_price
}
