//! Reporting events of use, and listing them.

use prorata_domain::usage::{self, EventFilter, MAX_EVENTS, RejectionCode, ReportedUse};
use prorata_domain::{Invalid, input};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Body, Count, Given, Id, Instant, Params, Text, Time, read_part};

pub(super) fn routes() -> Routes {
    mount!(report, list)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ReportUsage {
    /// Up to 1,000. Each is read by itself, so that one which is wrong rejects no other.
    #[schema(value_type = Vec<ReportedEvent>)]
    events: Vec<Box<RawValue>>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = ReportedUsageEvent)]
struct ReportedEvent {
    /// Your own, of up to 255 characters. An id counts once, so a batch can always be sent again.
    #[schema(value_type = String)]
    id: Written,
    /// The customer's external id.
    #[schema(value_type = String)]
    customer: Written,
    meter: String,
    /// A number or a decimal string, 1 by default; for a `unique` meter, the text to count.
    #[schema(value_type = Option<Value>)]
    value: Option<Written>,
    /// When it happened, at most 35 days ago. It is the present time by default.
    #[schema(format = DateTime)]
    at: Option<String>,
}

/// A string, or a number with its own digits.
#[derive(Deserialize)]
#[serde(try_from = "Box<RawValue>")]
struct Written(String);

impl TryFrom<Box<RawValue>> for Written {
    type Error = &'static str;

    fn try_from(raw: Box<RawValue>) -> Result<Self, Self::Error> {
        let json = raw.get();
        if json.starts_with(|first: char| first == '-' || first.is_ascii_digit()) {
            return Ok(Self(json.to_owned()));
        }

        serde_json::from_str(json).map(Self).map_err(|_| "has the wrong type; send a string or a number")
    }
}

impl From<ReportedEvent> for ReportedUse {
    fn from(event: ReportedEvent) -> Self {
        let mut reported = Self::default().id(event.id.0).customer(event.customer.0).meter(event.meter);
        reported.value = event.value.map(|value| value.0);
        reported.at = event.at;

        reported
    }
}

#[derive(Serialize, ToSchema)]
struct UsageReport {
    /// How many are now stored, and will be billed.
    accepted: usize,
    /// How many had an id that was stored already. They count no second time.
    duplicates: usize,
    rejected: Vec<Rejected>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = RejectedUsageEvent)]
struct Rejected {
    /// Its place in `events`, from 0.
    index: usize,
    /// Null where it has none that can be read.
    id: Option<String>,
    code: RejectionCode,
    message: String,
}

/// Report events of use
///
/// What is accepted is durable, and is billed exactly once. Read `rejected`: the reply is 200 even if every event is there.
#[utoipa::path(post, path = "/usage-events", request_body = ReportUsage, responses((status = 200, body = UsageReport)))]
async fn report(app: App, Auth(caller): Auth, Body(body): Body<ReportUsage>) -> Reply<UsageReport> {
    if body.events.len() > MAX_EVENTS {
        return Err(Invalid::new("events", format!("are too many; send at most {MAX_EVENTS} in one batch")).into());
    }

    let rejection = |index: usize, code, message| Rejected { index, id: id_in(&body.events[index]), code, message };
    let mut places = Vec::new();
    let mut readable = Vec::new();
    let mut rejected = Vec::new();

    for (index, json) in body.events.iter().enumerate() {
        match read_part::<ReportedEvent>(json.get()) {
            Ok(event) => {
                places.push(index);
                readable.push(event.into());
            }
            Err(cause) => rejected.push(rejection(index, RejectionCode::InvalidEvent, cause)),
        }
    }

    let reported = app.meters.report(&caller, &readable).await?;

    rejected.extend(reported.rejected.into_iter().map(|each| rejection(places[each.index], each.code, each.message)));
    rejected.sort_by_key(|each| each.index);

    reply(UsageReport { accepted: reported.accepted, duplicates: reported.duplicates, rejected })
}

fn id_in(event: &RawValue) -> Option<String> {
    #[derive(Deserialize)]
    struct Named {
        id: Written,
    }

    let Named { id: Written(id) } = serde_json::from_str(event.get()).ok()?;

    input::text("id", &id, 255).is_ok().then_some(id)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Which {
    /// The `usage.id` of an invoice's line: the events behind it. It takes the place of `customer` and `meter`.
    usage: Option<Uuid>,
    /// The customer's external id.
    customer: Option<Id>,
    meter: Option<Text>,
    from: Option<Instant>,
    /// Events at this time are left out.
    to: Option<Instant>,
    /// The `next_cursor` of the page before.
    cursor: Option<Text>,
    /// 100 by default.
    limit: Option<Count>,
}

impl From<Which> for EventFilter {
    fn from(which: Which) -> Self {
        let mut filter = Self::default();

        filter.usage = which.usage;
        filter.customer = which.customer.given();
        filter.meter = which.meter.given();
        filter.from = which.from.given();
        filter.to = which.to.given();
        filter.cursor = which.cursor.given();
        filter.limit = which.limit.given();

        filter
    }
}

#[derive(Serialize, ToSchema)]
struct UsageEvents {
    data: Vec<EventView>,
    /// Send it as `cursor` for the next page.
    next_cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = UsageEvent)]
struct EventView {
    id: String,
    customer: String,
    meter: String,
    /// A decimal, or the text that a `unique` meter counts.
    value: String,
    at: Time,
}

/// List events of use
///
/// The oldest come first. Those that have been pruned are left out.
#[utoipa::path(get, path = "/usage-events", params(Which), responses((status = 200, body = UsageEvents)))]
async fn list(app: App, Auth(caller): Auth, Params(which): Params<Which>) -> Reply<UsageEvents> {
    let page = app.meters.events(&caller, &which.into()).await?;
    let view = |event: usage::UsageEvent| EventView {
        value: event.value_as_reported(),
        id: event.id,
        customer: page.customer.to_string(),
        meter: event.meter,
        at: Time(event.moment.at),
    };

    reply(UsageEvents { data: page.events.into_iter().map(view).collect(), next_cursor: page.next })
}
