//! A subscription's metered use so far, and what a change does to its allowances.

use prorata_domain::catalog::Aggregate;
use prorata_domain::id::SubscriptionId;
use prorata_domain::usage::{Allowance, DayOfUse, MeterUse};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::page::List;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Dec, Params, Path, Time};

pub(super) fn routes() -> Routes {
    mount!(so_far)
}

#[derive(Serialize, ToSchema)]
#[schema(as = MeterUse)]
pub(super) struct UseView {
    meter: String,
    aggregate: Aggregate,
    used: Dec,
    /// The allowance of this usage period. After a change of plan it is each plan's, by its share of the time.
    included: Dec,
    /// What the use costs so far, after any coupon. It has tax in it only where the price includes tax.
    amount: Dec,
    currency: &'static str,
    /// The usage period is the subscription's period, or one month of a longer one.
    period_start: Time,
    period_end: Time,
    /// The subscription's `usage_cap`, which is for all of its meters together.
    cap: Option<Dec>,
    /// Their use costs as much as the cap, and this one's allowance is used up.
    cap_reached: bool,
    /// Present where `by_day` was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    days: Option<Vec<DayView>>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = DayOfUse)]
struct DayView {
    /// In the subscription's time zone.
    #[schema(format = Date)]
    date: String,
    /// What the day's events come to. For a `unique` meter, it is the texts that were new to the period.
    used: Dec,
    /// What the period's events came to by the end of the day.
    so_far: Dec,
}

impl From<&MeterUse> for UseView {
    fn from(it: &MeterUse) -> Self {
        let day = |day: &DayOfUse| DayView { date: day.date.to_string(), used: Dec(day.used), so_far: Dec(day.so_far) };

        Self {
            meter: it.meter.clone(),
            aggregate: it.aggregate,
            used: Dec(it.used),
            included: Dec(it.included),
            amount: it.amount.into(),
            currency: it.amount.currency().code(),
            period_start: Time(it.period.start),
            period_end: Time(it.period.end),
            cap: it.cap.map(Dec::from),
            cap_reached: it.is_capped,
            days: (!it.days.is_empty()).then(|| it.days.iter().map(day).collect()),
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = UsageAllowance)]
pub(super) struct AllowanceView {
    meter: String,
    /// So far in the present usage period.
    used: Dec,
    /// That period's allowance without the change.
    included_before: Dec,
    /// That period's allowance with the change. One that starts a new period leaves it the share that has passed.
    included: Dec,
    /// The allowance of each whole usage period on the new terms.
    included_from_then: Dec,
}

impl From<&Allowance> for AllowanceView {
    fn from(it: &Allowance) -> Self {
        Self {
            meter: it.meter.clone(),
            used: Dec(it.used),
            included_before: Dec(it.included_before),
            included: Dec(it.included),
            included_from_then: Dec(it.included_from_then),
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Asked {
    /// Adds each day's use.
    by_day: Option<bool>,
}

/// Read a subscription's use so far
///
/// It has each meter of the present usage period; once the subscription has ended or is paused, of its last.
#[utoipa::path(get, path = "/subscriptions/{id}/usage", params(Asked), responses((status = 200, body = List<UseView>)))]
async fn so_far(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Params(asked): Params<Asked>,
) -> Reply<List<UseView>> {
    let meters = match asked.by_day {
        Some(true) => app.meters.by_day(&caller, id).await?,
        _ => app.meters.so_far(&caller, id).await?,
    };

    reply(List::whole(meters.iter().map(UseView::from)))
}
