//! Checking a batch of events. It needs no account, and one that is wrong rejects only itself.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::{SignedDuration, Timestamp};
use rust_decimal::Decimal;

use crate::model::{
    Aggregate, Catalog, LATE_DAYS, MAX_EVENTS, Meter, Moment, Rejection, RejectionCode, ReportedUse, UsageEvent,
};
use crate::port::{Reporter, StoredMerchant};
use crate::value::{CustomerId, ExternalId, Invalid, Now, Zone, after, days, decimal, input, instant};
use crate::workflow::entitlement::require_countable;

/// A sender's clock may run this far ahead of the real one. Its event is then taken as of the present.
const CLOCK_SKEW: SignedDuration = SignedDuration::from_secs(5);

const LONGEST_TEXT: usize = 255;

/// A batch whose events are sound in themselves, and wait to be matched with their customers.
pub(crate) struct Intake<'a> {
    zone: Zone,
    checked: Vec<Checked<'a>>,
    rejected: Vec<Rejection>,
}

struct Checked<'a> {
    index: usize,
    id: String,
    customer: ExternalId,
    meter: &'a Meter,
    at: Timestamp,
    value: Decimal,
    text: Option<String>,
}

/// A batch that is ready to be stored.
pub(crate) struct Admitted {
    pub(crate) events: Vec<UsageEvent>,
    /// Those of their customers who have alerts or a cap.
    pub(crate) watched: Vec<CustomerId>,
    /// How many had the id of an earlier one in the same batch.
    pub(crate) repeats: usize,
    /// In the order of the batch.
    pub(crate) rejected: Vec<Rejection>,
}

type Fault = (RejectionCode, Invalid);

impl<'a> Intake<'a> {
    pub(crate) fn of(merchant: &'a StoredMerchant, reported: &[ReportedUse], real: Timestamp) -> Result<Self, Invalid> {
        if reported.len() > MAX_EVENTS {
            return Err(Invalid::new("events", format!("are too many; send at most {MAX_EVENTS} in one batch")));
        }

        let catalog = &merchant.merchant.catalog;
        let now = Now::new(real, merchant.clock).billing;
        let latest = if merchant.clock.is_some() { now } else { after(now, CLOCK_SKEW) };
        let mut intake = Self { zone: catalog.billing.zone(), checked: Vec::new(), rejected: Vec::new() };

        for (index, event) in reported.iter().enumerate() {
            match check(index, event, catalog, now, latest) {
                Ok(checked) => intake.checked.push(checked),
                Err(fault) => intake.rejected.push(rejection(index, fault)),
            }
        }

        Ok(intake)
    }

    pub(crate) fn customers(&self) -> Vec<ExternalId> {
        let named: BTreeSet<_> = self.checked.iter().map(|event| &event.customer).collect();

        named.into_iter().cloned().collect()
    }

    /// A text is counted once in a usage period, and only the customer's record says which that is.
    pub(crate) fn needs_records(&self) -> bool {
        self.checked.iter().any(|event| event.text.is_some())
    }

    /// Each event's arrival is its place in the batch, counted from `first_arrival`.
    pub(crate) fn admit(self, reporters: &[Reporter], first_arrival: i64) -> Admitted {
        let by_id: HashMap<_, _> = reporters.iter().map(|reporter| (&reporter.external_id, reporter)).collect();
        let watched = reporters.iter().filter(|reporter| reporter.is_watched).map(|reporter| reporter.id).collect();

        let mut admitted = Admitted { events: Vec::new(), watched, repeats: 0, rejected: self.rejected };
        let mut seen = HashSet::with_capacity(self.checked.len());

        for event in &self.checked {
            match by_id.get(&event.customer) {
                None => admitted.rejected.push(rejection(event.index, unknown_customer())),
                Some(_) if !seen.insert(&event.id) => admitted.repeats += 1,
                Some(reporter) => admitted.events.push(event.of(reporter, &self.zone, first_arrival)),
            }
        }

        admitted.rejected.sort_by_key(|rejected| rejected.index);

        admitted
    }
}

impl Checked<'_> {
    fn of(&self, reporter: &Reporter, zone: &Zone, first_arrival: i64) -> UsageEvent {
        let moment = Moment { at: self.at, epoch: reporter.epoch };
        let record = reporter.record.as_ref().filter(|_| self.text.is_some());

        // A stretch that begins or ends within an hour splits it, so that no total has events from both sides of that time.
        let turns = reporter.turns.iter().copied().filter(|turn| *turn <= self.at);
        let hour = turns.fold(zone.start_of_hour(self.at), Timestamp::max);

        UsageEvent {
            id: self.id.clone(),
            customer: reporter.id,
            meter: self.meter.key.clone(),
            moment,
            hour,
            arrival: first_arrival + self.index as i64,
            value: self.value,
            text: self.text.clone(),
            period_key: record.map_or(0, |customer| customer.metering.period_key(&self.meter.key, moment)),
        }
    }
}

fn rejection(index: usize, (code, cause): Fault) -> Rejection {
    Rejection { index, code, message: cause.to_string() }
}

fn unknown_customer() -> Fault {
    (RejectionCode::CustomerNotFound, Invalid::new("customer", "is not a customer; check the id, or create them first"))
}

fn malformed(cause: Invalid) -> Fault {
    (RejectionCode::InvalidEvent, cause)
}

fn check<'a>(
    index: usize,
    event: &ReportedUse,
    catalog: &'a Catalog,
    now: Timestamp,
    latest: Timestamp,
) -> Result<Checked<'a>, Fault> {
    let id = input::text("id", &event.id, LONGEST_TEXT).map_err(malformed)?;
    let customer = ExternalId::parse("customer", &event.customer).map_err(malformed)?;
    let meter = catalog.require_meter(&event.meter).map_err(|cause| (RejectionCode::MeterNotFound, cause))?;

    let (value, text) =
        value_for(meter, event.value.as_deref()).map_err(|cause| (RejectionCode::InvalidValue, cause))?;
    let at = event.at.as_deref().map_or(Ok(now), |at| time_within_reach(at, now, latest))?;

    Ok(Checked { index, id, customer, meter, at, value, text })
}

fn value_for(meter: &Meter, raw: Option<&str>) -> Result<(Decimal, Option<String>), Invalid> {
    match (meter.aggregate, raw) {
        (Aggregate::Unique, None) => Err(Invalid::new("value", "is missing; send the text that this meter counts")),
        (Aggregate::Unique, Some(text)) => Ok((Decimal::ONE, Some(input::text("value", text, LONGEST_TEXT)?))),
        (_, None) => Ok((Decimal::ONE, None)),
        (_, Some(number)) => {
            let value = decimal("value", number)?.normalize();
            require_countable(value)?;

            Ok((value, None))
        }
    }
}

fn time_within_reach(raw: &str, now: Timestamp, latest: Timestamp) -> Result<Timestamp, Fault> {
    let at = instant("at", raw).map_err(malformed)?;

    if at > latest {
        let problem = format!("lies ahead of the clock, which reads {now}; send the event once it has happened");

        return Err((RejectionCode::DatedAhead, Invalid::new("at", problem)));
    }
    if at < after(now, -days(LATE_DAYS)) {
        let problem = format!("is more than {LATE_DAYS} days ago; bill that use with a one-off invoice");

        return Err((RejectionCode::TooOld, Invalid::new("at", problem)));
    }

    Ok(at.min(now))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::builders::{customer, merchant};
    use crate::value::builders::{at, day, exactly};

    fn call(id: &str) -> ReportedUse {
        ReportedUse::default().id(id).customer("acme").meter("calls")
    }

    fn admitted_by(sandbox_clock: Option<Timestamp>, batch: &[ReportedUse]) -> Admitted {
        let merchant = StoredMerchant { merchant: Arc::new(merchant()), clock: sandbox_clock };
        let acme = Reporter::new(customer().external_id, customer().id, 7);

        Intake::of(&merchant, batch, day("2027-05-06")).unwrap().admit(&[acme], 100)
    }

    fn admitted(batch: &[ReportedUse]) -> Admitted {
        admitted_by(Some(day("2027-05-06")), batch)
    }

    fn code_of(event: ReportedUse) -> Option<RejectionCode> {
        admitted(&[event]).rejected.first().map(|rejected| rejected.code)
    }

    #[test]
    fn an_event_counts_one_at_the_present_unless_it_says_otherwise() {
        let event = admitted(&[call("a").meter(" CALLS ")]).events.remove(0);

        assert_eq!((event.meter.as_str(), event.value), ("calls", Decimal::ONE));
        assert_eq!(event.moment, Moment { at: day("2027-05-06"), epoch: 7 });
    }

    #[test]
    fn a_bad_event_rejects_only_itself_and_leaves_its_id_free() {
        let batch = [call("a").customer("nobody"), call("b").value("-1"), call("a").value("2.5"), call("a")];

        let admitted = admitted(&batch);

        let rejected: Vec<_> = admitted.rejected.iter().map(|rejected| (rejected.index, rejected.code)).collect();
        assert_eq!(rejected, [(0, RejectionCode::CustomerNotFound), (1, RejectionCode::InvalidValue)]);
        assert_eq!(admitted.events.iter().map(|event| event.value).collect::<Vec<_>>(), [exactly("2.5")]);
        assert_eq!(admitted.repeats, 1);
    }

    #[test]
    fn an_event_may_be_35_days_old_and_no_older() {
        assert_eq!(code_of(call("a").at("2027-04-01T00:00:00Z")), None);
        assert_eq!(code_of(call("a").at("2027-03-31T23:59:59Z")), Some(RejectionCode::TooOld));
    }

    #[test]
    fn an_event_dated_ahead_is_rejected_unless_a_real_clock_explains_it() {
        let on_the_real_clock = |time: &str| admitted_by(None, &[call("a").at(time)]);

        assert_eq!(code_of(call("a").at("2027-05-06T00:00:01Z")), Some(RejectionCode::DatedAhead));
        assert_eq!(on_the_real_clock("2027-05-06T00:00:05Z").events[0].moment.at, at("2027-05-06T00:00:00Z"));
        assert_eq!(on_the_real_clock("2027-05-06T00:00:06Z").rejected[0].code, RejectionCode::DatedAhead);
    }

    #[test]
    fn a_value_is_a_decimal_in_range_or_the_text_of_a_unique_meter() {
        for wrong in ["many", "1e3", "0.0000001", "1000000000001"] {
            assert_eq!(code_of(call("a").value(wrong)), Some(RejectionCode::InvalidValue), "{wrong}");
        }

        assert_eq!(code_of(call("a").meter("users").value("many")), None);
        assert_eq!(code_of(call("a").meter("users")), Some(RejectionCode::InvalidValue));
    }

    #[test]
    fn a_mistyped_meter_is_answered_with_the_one_that_was_meant() {
        let rejected = admitted(&[call("a").meter("cals")]).rejected.remove(0);

        assert_eq!(rejected.code, RejectionCode::MeterNotFound);
        assert!(rejected.message.ends_with("did you mean `calls`?"), "{}", rejected.message);
    }
}
