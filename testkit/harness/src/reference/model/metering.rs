//! Which month and which tariff each event of use falls under.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::period::days;
use super::use_month::{Mark, Spell, Tariff, UseCost, UseMonth, Used};
use super::{Model, Status};
use crate::reference::coupon::Off;
use crate::reference::exact::{Exact, ZERO, whole};

#[derive(Debug, Clone, Default)]
pub(super) struct Metering {
    /// In the order of their arrival. An event's id is its place here.
    pub(super) events: Vec<Used>,
    /// The oldest first.
    pub(super) months: Vec<UseMonth>,
    /// When each subscription's use was last billed, or began to be counted.
    pub(super) reviewed_at: BTreeMap<usize, Timestamp>,
}

impl Model {
    /// Says whether the event is taken.
    pub(in crate::reference) fn report_use(&mut self, at: Timestamp, value: Exact) -> bool {
        let is_taken = self.now - days(35) <= at && at <= self.now;

        if is_taken {
            self.metering.events.push(Used { mark: (at, self.metering.events.len()), value });
        }

        is_taken
    }

    pub(in crate::reference) fn events_of_use(&self) -> usize {
        self.metering.events.len()
    }

    /// What the running month comes to so far, if its use has a price.
    pub(in crate::reference) fn use_so_far(&self) -> Option<UseCost> {
        let meter = self.catalog.meter?;
        let month = self.metering.months.last().filter(|month| self.now < month.to.0)?;
        let has_price = month.spells.iter().any(|spell| spell.price(meter).is_some());

        has_price.then(|| month.cost(&self.metering.events, meter, self.catalog.by_second))
    }

    /// What happens now comes after the events that have been reported. What counts from earlier comes before all of its
    /// instant's.
    pub(super) fn mark(&self, at: Timestamp) -> Mark {
        (at, if at == self.now { self.metering.events.len() } else { 0 })
    }

    /// Use is counted from a mark of the present period on, or from where the last month ends if that is no earlier.
    pub(super) fn count_use_from(&mut self, mark: Mark) {
        let Some(tariff) = self.tariff().filter(|tariff| self.prices_use(*tariff)) else { return };

        let is_in_the_way = |month: &&UseMonth| month.spells[0].from < month.to || month.to.0 == mark.0;
        let ends = self.metering.months.iter().filter(is_in_the_way).map(|month| month.to);
        let from = ends.max().filter(|to| to.0 >= mark.0).unwrap_or(mark);
        let Some(whole) = self.live().period.month_at(from.0) else { return };

        let (subscription, to) = (self.books.subscription, (whole.end(), 0));
        let is_interrupted = |month: &UseMonth| {
            month.subscription == subscription
                && month.whole.is_same_month(&whole)
                && !month.is_final
                && month.to <= from
        };

        let month = match self.metering.months.iter().rposition(is_interrupted) {
            Some(place) => {
                let mut month = self.metering.months.remove(place);

                month.spells.extend((month.to < from).then(|| Spell::new(month.to, None)));
                month.spells.push(Spell::new(from, Some(tariff)));
                join_spells(&mut month);

                UseMonth { to, keeps_rest: false, ..month }
            }
            None => {
                let spells = vec![Spell::new(from, Some(tariff))];

                UseMonth { subscription, whole, spells, to, keeps_rest: false, events_billed: None, is_final: false }
            }
        };

        self.metering.months.push(month);
        self.metering.reviewed_at.insert(subscription, from.0);
    }

    /// Follows a change that counts from a mark.
    pub(super) fn move_use(&mut self, mark: Mark, restarts: bool) {
        let mark = self.within_reach(mark);

        if restarts {
            self.stop_counting_use(mark, false);
            self.count_use_from(mark);
        } else {
            self.retariff_from(mark);
        }
    }

    /// Follows the undoing of that change, which leaves nothing of the spells that it began.
    pub(super) fn move_use_back(&mut self, mark: Mark, has_restarted: bool) {
        let mark = self.within_reach(mark);

        if has_restarted {
            self.cut_months(mark, false, |spell| spell.from < mark);
            self.count_use_from(mark);
        } else {
            self.retariff_from(mark);
        }
    }

    /// A change reaches back 35 days, or as far as the months that are not billed for good.
    fn within_reach(&self, mark: Mark) -> Mark {
        let starts = self.open_months().map(|month| month.spells[0].from);

        mark.max(starts.fold((self.now - days(35), 0), Mark::min))
    }

    fn open_months(&self) -> impl Iterator<Item = &UseMonth> {
        self.metering.months.iter().filter(|month| month.subscription == self.books.subscription && !month.is_final)
    }

    /// The present terms price all use from a mark on.
    fn retariff_from(&mut self, mark: Mark) {
        let Some(tariff) = self.tariff() else { return };
        let subscription = self.books.subscription;
        let is_reached =
            |month: &&mut UseMonth| month.subscription == subscription && month.to.0 > mark.0 && !month.is_final;

        for month in self.metering.months.iter_mut().filter(is_reached) {
            if let Some(place) = month.spells.iter().rposition(|spell| spell.from <= mark)
                && month.spells[place].from < mark
            {
                month.spells.insert(place + 1, Spell::new(mark, month.spells[place].tariff));
            }

            for spell in month.spells.iter_mut().filter(|spell| spell.from >= mark) {
                spell.tariff = spell.tariff.and(Some(tariff));
            }
            join_spells(month);
        }

        let last = self.open_months().filter(|month| month.to.0 > mark.0).last();

        match last.map(|month| (month.spells[0].from.0, month.to.0)) {
            None => self.count_use_from(mark),
            Some((start, end)) if end <= self.now && self.prices_use(tariff) => {
                self.metering.reviewed_at.insert(subscription, start);
            }
            Some(_) => {}
        }
    }

    /// A spell that began at the present mark did so in an earlier step, and stays although it has held no event.
    pub(super) fn stop_counting_use(&mut self, mark: Mark, keeps_rest: bool) {
        let is_present = mark == self.mark(self.now);

        self.cut_months(mark, keeps_rest, |spell| spell.from < mark || (is_present && spell.from == mark));
    }

    fn cut_months(&mut self, mark: Mark, keeps_rest: bool, has_begun: impl Fn(&Spell) -> bool) {
        let subscription = self.books.subscription;
        let is_reached =
            |month: &&mut UseMonth| month.subscription == subscription && mark < month.to && !month.is_final;

        for month in self.metering.months.iter_mut().filter(is_reached) {
            (month.to, month.keeps_rest) = (mark.max(month.spells[0].from), keeps_rest);
            month.spells.retain(|spell| has_begun(spell) || spell.billed.is_some());
            month.spells.iter_mut().for_each(|spell| spell.from = spell.from.min(month.to));
        }

        self.metering.months.retain(|month| !month.spells.is_empty());
    }

    /// When the live subscription's use is next billed by itself, at the turn of a month.
    pub(super) fn next_use_month(&self) -> Option<Timestamp> {
        let is_running = matches!(self.status(), Status::Active | Status::PastDue);
        let reviewed_at = self.open_reviews().find(|(subscription, _)| *subscription == self.books.subscription)?.1;

        let period = &self.subscription.as_ref().filter(|_| is_running)?.period;
        let end = period.month_at(reviewed_at.max(period.start()))?.end();

        (end < period.end()).then_some(end)
    }

    /// Each subscription that has ended or is paused, with when its late use is next billed.
    pub(super) fn next_late_reviews(&self) -> impl Iterator<Item = (Timestamp, usize)> {
        let stands_still = |subscription: usize| {
            subscription != self.books.subscription || matches!(self.status(), Status::Canceled | Status::Paused)
        };

        self.open_reviews().filter(move |(each, _)| stands_still(*each)).map(|(each, at)| (at + days(1), each))
    }

    fn open_reviews(&self) -> impl Iterator<Item = (usize, Timestamp)> {
        let is_open =
            |subscription| self.metering.months.iter().any(|it| it.subscription == subscription && !it.is_final);

        self.metering.reviewed_at.iter().map(|(each, at)| (*each, *at)).filter(move |(each, _)| is_open(*each))
    }

    /// A trial has none, and neither has a catalog without a meter.
    fn tariff(&self) -> Option<Tariff> {
        let subscription =
            self.subscription.as_ref().filter(|it| !it.period.is_trial() && self.catalog.meter.is_some())?;
        let terms = subscription.terms;
        let tariff = Tariff { plan: terms.plan, off: None, includes_tax: terms.includes_tax };

        let off = subscription.off().filter(|_| self.prices_use(tariff)).and_then(|off| match off {
            Off::Share(share) => (share > ZERO).then_some(off),
            Off::Amount(amount) => {
                let left = amount - terms.price(None);

                (left > ZERO).then(|| Off::Amount(left / whole(terms.interval.months())))
            }
        });

        Some(Tariff { off, ..tariff })
    }

    fn prices_use(&self, tariff: Tariff) -> bool {
        self.catalog.meter.is_some_and(|meter| meter.price_on(tariff.plan).is_some())
    }
}

/// Use under one tariff makes one line.
fn join_spells(month: &mut UseMonth) {
    month.spells.dedup_by(|later, earlier| later.tariff == earlier.tariff && later.billed.is_none());
}
