//! Reports use, and holds what the server shows of it to the model.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::observing::{agree_within, amount};
use super::{CUSTOMER, Checked, Driver, text};
use crate::reference::exact::{Exact, ZERO, distance, whole};
use crate::reference::meter::{Aggregate, METER};
use crate::reference::steps::UseStep;
use crate::reference::tally::Effect;

/// A meter that counts texts sees this many, so that most come again.
const TEXTS: u32 = 29;

impl Driver<'_> {
    pub(super) async fn take_use_step(&mut self, step: UseStep) -> Checked {
        let Some(meter) = self.model.catalog.meter else { return Ok(()) };

        match step {
            UseStep::Report { size, hours_ago } => {
                self.report(meter, size, self.model.now - SignedDuration::from_hours(hours_ago.into())).await
            }
            UseStep::Repeat { pick } => self.repeat(pick).await,
        }
    }

    /// Each batch has its first event twice.
    async fn report(&mut self, meter: Aggregate, size: u32, at: Timestamp) -> Checked {
        let first_id = self.model.events_of_use();
        let values = values(meter, size, first_id);
        self.tell(format!("report {values:?} at {at}"));

        let mut events: Vec<_> = (first_id..).zip(&values).map(|(id, tenths)| event(id, *tenths, at)).collect();
        events.push(events[0].clone());

        let accepted = values.iter().filter(|tenths| self.model.report_use(at, whole(**tenths) / 10)).count();
        let expected = if accepted > 0 { (accepted, 1, 0) } else { (0, 0, events.len()) };

        self.send(events, expected).await?;
        self.count(if accepted > 0 { Effect::UseReported } else { Effect::UseRejected });

        Ok(())
    }

    async fn repeat(&mut self, pick: usize) -> Checked {
        let Some(id) = pick.checked_rem(self.model.events_of_use()) else { return Ok(()) };
        self.tell(format!("report event {id} again"));

        self.send(vec![event(id, 99_999, self.model.now)], (0, 1, 0)).await?;
        self.count(Effect::UseRepeated);

        Ok(())
    }

    /// `expected` is how many are accepted, are duplicates, and are rejected.
    async fn send(&self, events: Vec<Value>, expected: (usize, usize, usize)) -> Checked {
        let reply = self.post("usage-events", json!({ "events": events })).await?;
        let rejected = reply["rejected"].as_array().map(Vec::len);

        if reply["accepted"] != expected.0 || reply["duplicates"] != expected.1 || rejected != Some(expected.2) {
            return Err(format!("the accepted, duplicate and rejected events must be {expected:?}: {reply}"));
        }

        Ok(())
    }

    /// The amount is held to the cent, and the allowance to the six decimals that it is shown with.
    pub(super) async fn compare_use(&self) -> Checked {
        let Some(expected) = self.model.use_so_far() else { return Ok(()) };
        let reply = self.get(&self.subscription_path("/usage")).await?;
        let seen = &reply["data.0"];

        let is_same = |name: &str, expected| distance(quantity(text(&seen[name])), expected) < Exact::new(1, 1_000_000);
        if !is_same("used", expected.used) || !is_same("included", expected.included) {
            return Err(format!("the use must be {} of {} included: {reply}", expected.used, expected.included));
        }

        agree_within(ZERO, "the use so far", amount(&seen["amount"]), expected.amounts.iter().sum())
    }
}

/// The values of one batch, in tenths.
fn values(meter: Aggregate, size: u32, first_id: usize) -> Vec<u32> {
    match meter {
        Aggregate::Count | Aggregate::Unique => {
            (0..size).map(|place| (first_id as u32 * 7 + place) % TEXTS * 10).collect()
        }
        Aggregate::Sum | Aggregate::Max | Aggregate::Last => vec![size * 37, size * 1003],
    }
}

fn event(id: usize, tenths: u32, at: Timestamp) -> Value {
    let value = format!("{}.{}", tenths / 10, tenths % 10);

    json!({ "id": format!("event-{id}"), "customer": CUSTOMER, "meter": METER, "value": value, "at": at.to_string() })
}

/// Text that is no decimal is read as a negative number, which no quantity is.
fn quantity(decimal: &str) -> Exact {
    let places = decimal.split_once('.').map_or(0, |(_, fraction)| fraction.len() as u32);

    Exact::new(decimal.replace('.', "").parse().unwrap_or(-1), 10_i128.pow(places))
}
