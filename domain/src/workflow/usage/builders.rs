//! An account together with its events, which stand in for a store's totals.

use std::collections::HashSet;
use std::sync::Arc;

use jiff::Timestamp;

use super::query::{Detail, keep_readings, query, recounts};
use crate::model::builders::MERCHANT;
use crate::model::{Aggregate, ChangeTarget, Collection, Line, Moment, Reading, UsageEvent, UsagePrice};
use crate::port::UseQuery;
use crate::value::builders::{day, exactly, now_on};
use crate::value::{ChangeId, Now};
use crate::workflow::builders::{new_account, purchase};
use crate::workflow::purchase::NewSubscription;
use crate::workflow::start::start;
use crate::workflow::{Account, upkeep};

/// Its customer has a large balance, so every invoice is paid at once.
pub(crate) struct Metered {
    pub(crate) account: Account,
    events: Vec<UsageEvent>,
}

impl Metered {
    pub(crate) fn new() -> Self {
        Self { account: new_account().with_balance("100000"), events: Vec::new() }
    }

    pub(crate) fn on_plan(plan: &str) -> Self {
        Self::new().start(plan, |new| new)
    }

    /// Gives `calls` another aggregate.
    pub(crate) fn aggregating(mut self, aggregate: Aggregate) -> Self {
        Arc::make_mut(&mut self.account.merchant).catalog.meters[0].aggregate = aggregate;

        self
    }

    /// Gives a plan another price for `calls`, written as in a catalog.
    pub(crate) fn pricing(mut self, plan: &str, keys: &str) -> Self {
        let priced: UsagePrice = toml::from_str(&format!("meter = 'calls'\n{keys}")).unwrap();
        let catalog = &mut Arc::make_mut(&mut self.account.merchant).catalog;

        for price in &mut catalog.plans.iter_mut().find(|each| each.key == plan).unwrap().prices {
            price.usage = vec![priced.clone()];
        }

        self
    }

    pub(crate) fn start(mut self, plan: &str, shape: impl FnOnce(NewSubscription) -> NewSubscription) -> Self {
        start(&mut self.account, shape(purchase(plan, 1, Collection::External).into())).unwrap();
        self.commit();

        self
    }

    /// Reports an event of `calls` now.
    pub(crate) fn report(&mut self, value: &str) {
        self.report_at(self.account.now.billing, value);
    }

    pub(crate) fn report_late(&mut self, date: &str, value: &str) {
        self.report_at(day(date), value);
    }

    fn report_at(&mut self, at: Timestamp, value: &str) {
        let customer = &self.account.customer;
        let moment = Moment { at, epoch: customer.event_sequence };
        let mut event = UsageEvent::stored(String::new(), customer.id, "calls".to_owned(), moment, 0);

        if self.account.catalog().meters[0].aggregate == Aggregate::Unique {
            event.text = Some(value.to_owned());
            event.period_key = customer.metering.period_key("calls", moment);
        } else {
            event.value = exactly(value);
        }

        self.events.push(event);
        self.read(Detail::Stretches);
    }

    /// Moves the clock to a date, taking each step on the way.
    pub(crate) fn go_to(&mut self, date: &str) {
        while let Some((due, _)) = self.account.timetable().next_step().filter(|(due, _)| *due <= day(date)) {
            let due = due.max(self.account.now.billing);

            self.account.now = Now { billing: due, real: due };
            self.read(Detail::Stretches);

            upkeep::take_step(&mut self.account).unwrap();
            self.commit();
        }

        self.account.now = now_on(date);
        self.read(Detail::Stretches);
    }

    pub(crate) fn change(&mut self, target: ChangeTarget) -> ChangeId {
        self.act(|account| account.change(target))
    }

    /// Does something under a lock of its own.
    pub(crate) fn act<T>(&mut self, action: impl FnOnce(&mut Account) -> T) -> T {
        let result = action(&mut self.account);
        self.commit();

        result
    }

    fn commit(&mut self) {
        upkeep::follow_up(&mut self.account).unwrap();
        self.account.customer.event_sequence += 1;

        self.read(Detail::Stretches);
    }

    /// Returns how many recounts that took.
    pub(crate) fn read(&mut self, detail: Detail) -> usize {
        let Some(asked) = query(&self.account, detail).unwrap() else { return 0 };
        assert_eq!(asked.merchant, MERCHANT);

        let found = self.answer(&asked);
        let again = recounts(&self.account, &found);
        let recounted: Vec<_> = again.iter().flat_map(|recount| self.answer(recount)).collect();
        keep_readings(&mut self.account, found, &recounted);

        again.len()
    }

    fn answer(&self, asked: &UseQuery) -> Vec<Reading> {
        let mut readings: Vec<_> = asked.spans.iter().map(|(meter, span)| Reading::empty(meter, *span)).collect();
        let mut latest = vec![None; readings.len()];
        let mut seen = HashSet::new();

        for event in &self.events {
            let place = readings.iter().position(|reading| reading.span.holds(event.moment));
            if asked.recounts_texts && place.is_none() {
                continue;
            }

            let is_first = seen.insert((if asked.recounts_texts { 0 } else { event.period_key }, &event.text));
            let Some(place) = place else { continue };
            let reading = &mut readings[place];

            reading.events += 1;
            reading.sum += event.value;
            reading.peak = reading.peak.max(event.value);
            reading.firsts += u64::from(is_first);

            if !reading.period_keys.contains(&event.period_key) {
                reading.period_keys.push(event.period_key);
            }
            if latest[place] <= Some(event.moment.at) {
                latest[place] = Some(event.moment.at);
                reading.latest = event.value;
            }
        }

        readings
    }

    /// Every line for use that has been invoiced, the oldest first.
    pub(crate) fn lines(&self) -> Vec<Line> {
        let lines = self.account.invoices.iter().flat_map(|invoice| &invoice.lines);

        lines.filter(|line| line.usage.is_some()).cloned().collect()
    }

    /// The same lines, each as the day of its invoice and its amount.
    pub(crate) fn billed(&self) -> Vec<String> {
        let mut billed = Vec::new();

        for invoice in self.account.invoices.iter() {
            let lines = invoice.lines.iter().filter(|line| line.usage.is_some());

            billed.extend(lines.map(|line| format!("{} {}", invoice.issued_at.strftime("%m-%d"), line.amount)));
        }

        billed
    }
}
