//! The body of a webhook in Crovver's format. It is written with its event, so that a retry sends the same.

use jiff::Timestamp;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use uuid::Uuid;

use crate::model::payload::to_json;
use crate::model::{BillingMode, Event, Merchant, Milestone, Phase, PoolBalance};
use crate::value::{Refusal, Result, SubscriptionId};
use crate::workflow::account::Account;

#[derive(Serialize)]
struct Envelope<'a, T> {
    id: Uuid,
    #[serde(rename = "type")]
    kind: &'a str,
    created_at: Millis,
    org_id: Uuid,
    data: T,
}

#[derive(Serialize)]
struct Data<'a> {
    id: Uuid,
    status: Phase,
    plan_id: Uuid,
    billing_mode: BillingMode,
    external_tenant_id: &'a str,
    tenant_name: &'a str,
    plan_name: &'a str,
    product_name: &'a str,
    product_slug: &'a str,
    current_period_start: Millis,
    current_period_end: Millis,
    capacity_units: u32,
    created_at: Millis,
    updated_at: Millis,
    credits: Vec<Pool>,
}

#[derive(Serialize)]
struct Pool {
    pool_key: String,
    qty_remaining: i64,
    qty_granted: i64,
}

struct Millis(Timestamp);

impl Serialize for Millis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:.3}", self.0))
    }
}

/// Tells of a milestone that an event has brought to a subscription.
pub(super) fn body(
    account: &Account,
    event: &Event,
    milestone: Milestone,
    id: SubscriptionId,
) -> Result<Box<RawValue>> {
    let subscription = account.subscriptions.get(id)?;
    let period = subscription.period().ok_or(Refusal::NotStarted)?;
    let pool = |held: PoolBalance| Pool {
        qty_remaining: held.total(),
        qty_granted: held.granted_in_all,
        pool_key: held.pool.key,
    };

    let data = Data {
        id: id.0,
        status: Phase::of(subscription),
        plan_id: subscription.terms.plan_id,
        billing_mode: account.billing_mode(subscription),
        external_tenant_id: account.customer.external_id.as_str(),
        tenant_name: account.customer.name(),
        plan_name: &subscription.terms.plan_name,
        product_name: &subscription.family,
        product_slug: &subscription.family,
        current_period_start: Millis(period.start),
        current_period_end: Millis(period.end),
        capacity_units: subscription.capacity(),
        created_at: Millis(subscription.created_at),
        updated_at: Millis(subscription.updated_at),
        credits: account.credit_balances(subscription).into_iter().map(pool).collect(),
    };

    // Receivers drop an id that they have seen, and one event can bring several milestones.
    let own_id = Uuid::new_v5(&event.id.0, milestone.name().as_bytes());

    envelope(own_id, milestone.name(), &account.merchant, event.timestamp, data)
}

pub(super) fn envelope(
    id: Uuid,
    kind: &str,
    merchant: &Merchant,
    at: Timestamp,
    data: impl Serialize,
) -> Result<Box<RawValue>> {
    Ok(to_json(&Envelope { id, kind, created_at: Millis(at), org_id: merchant.id.0, data })?)
}
