//! Starting, reading, cancelling and resuming subscriptions.

use std::collections::BTreeMap;

use prorata_domain::account::{Account, Locator};
use prorata_domain::calendar::Interval;
use prorata_domain::catalog::Timing;
use prorata_domain::change::Progress;
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::Metadata;
use prorata_domain::invoice::Totals;
use prorata_domain::payment::{Collection, Paying, ProviderName};
use prorata_domain::subscription::{Cancel, Purchase, Status, Subscription, overdue};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::changes::{self, ChangeView, Items};
use super::page::{List, Listing};
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{
    Body, Count, CurrencyCode, Dec, Given, Id, Instant, Label, Meta, Paragraph, Params, Path, Text, Time, Url,
};

pub(super) fn routes() -> Routes {
    mount!(start, list, read, cancel, resume)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Subscription)]
struct SubscriptionView {
    id: Uuid,
    customer: String,
    status: Status,
    plan: String,
    family: String,
    interval: Interval,
    currency: &'static str,
    price_version: u32,
    seats: u32,
    seats_used: u32,
    items: BTreeMap<String, u32>,
    coupon: Option<String>,
    provider: Option<String>,
    period_start: Option<Time>,
    period_end: Option<Time>,
    cancel_at_period_end: bool,
    ended_at: Option<Time>,
    /// What waits for the next invoice, with tax; negative for a credit. Overage is not in it.
    unbilled: Option<Dec>,
    /// Present while it is past due or suspended.
    overdue: Option<OverdueView>,
    pending_change: Option<ChangeView>,
    scheduled_change: Option<ChangeView>,
    /// Where the first payment is made, or a trial's card is saved.
    checkout_url: Option<String>,
    /// Where the next renewal can be paid ahead.
    renewal_pay_url: String,
    metadata: Metadata,
    created_at: Time,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Overdue)]
struct OverdueView {
    /// What makes the subscription active again. Once it is suspended, that includes the new period.
    amount_due: Dec,
    pay_url: String,
    has_access: bool,
    grace_ends_at: Time,
    /// When the saved card is next tried, or the customer next reminded.
    next_retry_at: Option<Time>,
}

fn view(account: &Account, it: &Subscription) -> prorata_domain::Result<SubscriptionView> {
    let pending = account.pending_change(it.id);
    let overdue = overdue(account, it)?.map(|overdue| OverdueView {
        amount_due: overdue.amount_due.into(),
        pay_url: account.renewal_pay_url(it.id),
        has_access: it.has_access(),
        grace_ends_at: Time(overdue.grace_ends_at),
        next_retry_at: overdue.next_retry_at.map(Time),
    });

    Ok(SubscriptionView {
        id: it.id.0,
        customer: it.customer.external_id.to_string(),
        status: it.status,
        plan: it.terms.plan.clone(),
        family: it.family.clone(),
        interval: it.terms.interval(),
        currency: it.currency().code(),
        price_version: it.terms.price.version,
        seats: it.capacity(),
        seats_used: it.seats_used,
        items: changes::quantities(&it.terms),
        coupon: it.discount.as_ref().map(|discount| discount.coupon.code.clone()),
        provider: it.provider.as_ref().map(ToString::to_string),
        unbilled: Totals::of(it.currency(), &it.unbilled).ok().map(|totals| totals.total.into()),
        period_start: it.period().map(|period| Time(period.start)),
        period_end: it.period().map(|period| Time(period.end)),
        cancel_at_period_end: it.is_ending(),
        ended_at: it.ended_at.map(Time),
        overdue,
        pending_change: pending.map(|change| changes::view(change, Some(account))),
        scheduled_change: account.scheduled_change(it.id).map(|change| changes::view(change, Some(account))),
        checkout_url: pending
            .filter(|_| it.status == Status::Incomplete)
            .and_then(|change| account.checkout_url(change)),
        renewal_pay_url: account.renewal_pay_url(it.id),
        metadata: it.metadata.clone(),
        created_at: Time(it.created_at),
    })
}

fn one(account: &Account, id: SubscriptionId) -> Reply<SubscriptionView> {
    reply(view(account, account.subscriptions.get(id)?)?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct StartSubscription {
    /// The customer's external id.
    customer: Id,
    plan: Text,
    interval: Option<Interval>,
    currency: Option<CurrencyCode>,
    seats: Option<Count>,
    items: Option<Items>,
    coupon: Option<Label>,
    provider: Option<Text>,
    collection: Option<Collection>,
    payment_method: Option<Text>,
    /// With `external` collection, adopts a running subscription whose periods count from here.
    anchor: Option<Instant>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
    metadata: Option<Meta>,
}

/// Start a subscription, or adopt a running one
#[utoipa::path(post, path = "/subscriptions", request_body = StartSubscription, responses((status = 201, body = SubscriptionView)))]
async fn start(app: App, Auth(caller): Auth, Body(body): Body<StartSubscription>) -> Created<SubscriptionView> {
    let paying = Paying {
        collection: body.collection.unwrap_or_default(),
        provider: body.provider.given().as_deref().map(ProviderName::new),
        method: body.payment_method.given(),
        success_url: body.success_url.given(),
        cancel_url: body.cancel_url.given(),
        ..Paying::default()
    };
    let purchase = Purchase {
        plan: body.plan.0,
        interval: body.interval,
        currency: body.currency.given(),
        seats: body.seats.given(),
        items: body.items.unwrap_or_default().0,
        coupon: body.coupon.given(),
        paying,
        anchor: body.anchor.given(),
        metadata: body.metadata.given().unwrap_or_default(),
        ..Purchase::default()
    };
    let started = app.subscriptions.start(&caller, &Locator::External(body.customer.0), &purchase).await?;
    let mut subscription = view(&started.account, started.subscription()?)?;
    if let Some(submitted) = started.change() {
        if let Progress::Declined(reason) = submitted.progress()? {
            return Err(Failure::Declined(reason));
        }
        subscription.checkout_url = started.account.checkout_url(submitted.change()?);
    }
    created(subscription)
}

/// List subscriptions
#[utoipa::path(get, path = "/subscriptions", params(Listing), responses((status = 200, body = List<SubscriptionView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<SubscriptionView>> {
    let page = app.history.subscriptions(&caller, query.into()).await?;
    let mut accounts = BTreeMap::new();
    for owner in page.records.iter().map(|subscription| subscription.customer.id) {
        accounts.insert(owner, app.customers.account(&caller, &Locator::Customer(owner)).await?);
    }
    let views = page.records.iter().map(|subscription| view(&accounts[&subscription.customer.id], subscription));
    reply(List::new(views.collect::<Result<_, _>>()?, page.next))
}

/// Read a subscription
#[utoipa::path(get, path = "/subscriptions/{id}", responses((status = 200, body = SubscriptionView)))]
async fn read(app: App, Auth(caller): Auth, Path(id): Path<SubscriptionId>) -> Reply<SubscriptionView> {
    one(&app.customers.account(&caller, &Locator::Subscription(id)).await?, id)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CancelSubscription {
    /// The period's end by default; at once if anything is overdue. An overdue period always ends at once.
    timing: Option<Timing>,
    /// Credits the unused time of an immediate cancellation.
    credit_unused: Option<bool>,
    reason: Option<Paragraph>,
}

/// Cancel a subscription
#[utoipa::path(post, path = "/subscriptions/{id}/cancel", request_body = CancelSubscription, responses((status = 200, body = SubscriptionView)))]
async fn cancel(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Body(body): Body<CancelSubscription>,
) -> Reply<SubscriptionView> {
    let request = Cancel {
        timing: body.timing,
        credit_unused: body.credit_unused.unwrap_or(false),
        reason: body.reason.given(),
        ..Cancel::default()
    };
    one(&app.subscriptions.cancel(&caller, id, &request).await?, id)
}

/// Take back a cancellation before the period ends
#[utoipa::path(post, path = "/subscriptions/{id}/resume", responses((status = 200, body = SubscriptionView)))]
async fn resume(app: App, Auth(caller): Auth, Path(id): Path<SubscriptionId>) -> Reply<SubscriptionView> {
    one(&app.subscriptions.resume(&caller, id).await?, id)
}
