//! Starting, reading, cancelling and resuming subscriptions.

use std::collections::BTreeMap;

use axum::response::IntoResponse;
use prorata_domain::account::{Account, Locator};
use prorata_domain::calendar::Interval;
use prorata_domain::catalog::{Amount, Timing};
use prorata_domain::change::Progress;
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::Metadata;
use prorata_domain::invoice::Totals;
use prorata_domain::operation::{Operation, Performed};
use prorata_domain::payment::{Collection, Paying, ProviderName};
use prorata_domain::subscription::{Cancel, NewSubscription, Status, Subscription, overdue};
use prorata_domain::usage::UsageWatchEdit;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::changes::{self, ChangeView};
use super::dry_run::{Either, Mode, run_dry};
use super::invoices::{Sums, sums};
use super::page::{List, Listing};
use super::terms::{AskedPrice, CustomPriceView, Items, custom_price, quantities};
use super::usage::UseView;
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, created, mount, reply};
use crate::wire::{
    Body, Count, CurrencyCode, Day, Dec, Figure, Given, Id, Instant, Label, Meta, Paragraph, Params, Path, Text, Time,
    TimeOrNow, Url, edit, present,
};

pub(super) fn routes() -> Routes {
    mount!(start, list, read, update, cancel, resume, upcoming_invoice)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Subscription)]
pub(super) struct SubscriptionView {
    id: Uuid,
    customer: String,
    status: Status,
    plan: String,
    family: String,
    interval: Interval,
    currency: &'static str,
    price_version: u32,
    /// Present where the price was negotiated, and is not the catalog's.
    custom_price: Option<CustomPriceView>,
    /// The new price that the customer has been told of, until they move to it.
    price_change: Option<PriceChangeView>,
    seats: u32,
    seats_used: u32,
    items: BTreeMap<String, u32>,
    coupon: Option<String>,
    provider: Option<String>,
    period_start: Option<Time>,
    period_end: Option<Time>,
    cancel_at_period_end: bool,
    /// An end that came with an import. It renews until then, and the period that holds this time is its last.
    fixed_end: Option<Time>,
    ended_at: Option<Time>,
    /// What waits for the next invoice, with tax; negative for a credit. Overage and metered use are not in it.
    unbilled: Option<Dec>,
    /// Present while it is paused, which reads as `suspended`, or is to pause when its period ends.
    pause: Option<PauseView>,
    /// Present until a start that was put off has come. Its `status` is `incomplete` until then.
    starts_at: Option<Time>,
    /// Present while it is past due, or suspended for that.
    overdue: Option<OverdueView>,
    pending_change: Option<ChangeView>,
    scheduled_change: Option<ChangeView>,
    /// The change that was last applied in this period, which is the only one that can be undone.
    last_change: Option<Uuid>,
    /// Where the first payment is made, or that which ends a pause, or where a trial's card is saved.
    checkout_url: Option<String>,
    /// Where the next renewal can be paid ahead.
    renewal_pay_url: String,
    /// Percents of each meter's allowance at which `usage.alert` is raised.
    usage_alerts: Vec<u32>,
    /// What the use of a usage period may cost before the entitlement check stops allowing more.
    usage_cap: Option<Dec>,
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

#[derive(Serialize, ToSchema)]
#[schema(as = Pause)]
struct PauseView {
    since: Time,
    /// When a new period starts by itself.
    resumes_at: Option<Time>,
}

/// Both amounts are for one period, as the catalog lists them and before any coupon.
#[derive(Serialize, ToSchema)]
#[schema(as = PriceChange)]
struct PriceChangeView {
    migration: Uuid,
    effective_at: Time,
    old_amount: Dec,
    new_amount: Dec,
    old_includes_tax: bool,
    new_includes_tax: bool,
    /// The allowance or the price of some metered use changes too.
    changes_use: bool,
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

    let scheduled = account.scheduled_change(it.id);
    let watch = account.usage_watch(it.id);
    let price_change = account.price_change(it.id)?.map(|change| PriceChangeView {
        migration: change.migration.0,
        effective_at: Time(change.effective_at),
        old_amount: change.old_amount.into(),
        new_amount: change.new_amount.into(),
        old_includes_tax: change.old_includes_tax,
        new_includes_tax: change.new_includes_tax,
        changes_use: change.changes_use,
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
        custom_price: custom_price(&it.terms),
        price_change,
        seats: it.capacity(),
        seats_used: it.seats_used,
        items: quantities(&it.terms),
        coupon: it.discount.as_ref().map(|discount| discount.coupon.code.clone()),
        provider: it.provider.as_ref().map(ToString::to_string),
        unbilled: Totals::of(it.currency(), &it.unbilled).ok().map(|totals| totals.total.into()),
        period_start: it.period().map(|period| Time(period.start)),
        period_end: it.period().map(|period| Time(period.end)),
        cancel_at_period_end: it.is_ending(),
        fixed_end: it.fixed_end.map(Time),
        ended_at: it.ended_at.map(Time),
        pause: it.pause().map(|pause| PauseView { since: Time(pause.since), resumes_at: pause.resumes_at.map(Time) }),
        starts_at: scheduled.filter(|_| it.status == Status::Incomplete).map(|start| Time(start.quote.effective_at)),
        overdue,
        pending_change: pending.map(|change| changes::view(change, Some(account))),
        scheduled_change: scheduled.map(|change| changes::view(change, Some(account))),
        last_change: it.current.as_ref().and_then(|current| current.last_change).map(|id| id.0),
        checkout_url: pending
            .filter(|_| it.status == Status::Incomplete || it.is_paused())
            .and_then(|change| account.checkout_url(change)),
        renewal_pay_url: account.renewal_pay_url(it.id),
        usage_alerts: watch.alerts,
        usage_cap: watch.cap.map(Dec::from),
        metadata: it.metadata.clone(),
        created_at: Time(it.created_at),
    })
}

fn one(account: &Account, id: SubscriptionId) -> Reply<SubscriptionView> {
    reply(view(account, account.subscriptions.get(id)?)?)
}

/// The subscription that an operation has acted on. It fails if a card was declined for a new period, or no checkout
/// could be opened for one.
pub(super) fn after(performed: &Performed) -> Result<SubscriptionView, Failure> {
    let mut subscription = view(&performed.account, performed.subscription()?)?;

    if let Some(submitted) = performed.change() {
        if let Progress::Declined(reason) = submitted.progress()? {
            return Err(Failure::Declined(reason));
        }
        subscription.checkout_url = performed.account.checkout_url(submitted.change()?);
    }

    Ok(subscription)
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
    custom_price: Option<AskedPrice>,
    billing_date: Option<Day>,
    trial_end: Option<TimeOrNow>,
    /// A time to come. It then starts by itself, and is collected like a renewal.
    starts_at: Option<Instant>,
    /// Percents of each meter's allowance, such as `[80, 100]`.
    usage_alerts: Option<Vec<Count>>,
    usage_cap: Option<Figure>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Start a subscription, or adopt a running one
#[utoipa::path(post, path = "/subscriptions", params(Mode), request_body = StartSubscription, responses((status = 201, body = SubscriptionView)))]
async fn start(
    app: App,
    Auth(caller): Auth,
    Params(mode): Params<Mode>,
    Body(body): Body<StartSubscription>,
) -> Either {
    let paying = Paying {
        collection: body.collection.unwrap_or_default(),
        provider: body.provider.given().as_deref().map(ProviderName::new),
        method: body.payment_method.given(),
        success_url: body.success_url.given(),
        cancel_url: body.cancel_url.given(),
        ..Paying::default()
    };

    let mut new = NewSubscription::default().plan(body.plan.0).paying(paying);
    new.interval = body.interval;
    new.currency = body.currency.given();
    new.seats = body.seats.given();
    new.items = body.items.unwrap_or_default().0;
    new.coupon = body.coupon.given();
    new.custom_price = body.custom_price.map(Into::into);
    new.metadata = body.metadata.given().unwrap_or_default();

    new.anchor = body.anchor.given();
    new.billing_date = body.billing_date.given();
    new.trial_end = body.trial_end.given();
    new.starts_at = body.starts_at.given();
    new.usage_watch =
        UpdateSubscription { usage_alerts: body.usage_alerts.map(Some), usage_cap: body.usage_cap.map(Some) }.into();

    let operation = Operation::Start(Locator::External(body.customer.0), Box::new(new));
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let started = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(created(after(&started)?)?.into_response())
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

/// What is left out stays as it is, and null removes it.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UpdateSubscription {
    /// Percents of each meter's allowance, such as `[80, 100]`.
    #[serde(default, deserialize_with = "present")]
    usage_alerts: Option<Option<Vec<Count>>>,
    /// An amount for each usage period. It stops no event from being billed.
    #[serde(default, deserialize_with = "present")]
    usage_cap: Option<Option<Figure>>,
}

impl From<UpdateSubscription> for UsageWatchEdit {
    fn from(body: UpdateSubscription) -> Self {
        let percents = |sent: Option<Vec<Count>>| sent.into_iter().flatten().map(|Count(percent)| percent).collect();

        let mut watch = Self::default().cap(edit(body.usage_cap.map(|sent| sent.given().map(Amount))));
        watch.alerts = body.usage_alerts.map(percents);

        watch
    }
}

/// Set a subscription's usage alerts or cap
#[utoipa::path(patch, path = "/subscriptions/{id}", request_body = UpdateSubscription, responses((status = 200, body = SubscriptionView)))]
async fn update(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Body(body): Body<UpdateSubscription>,
) -> Reply<SubscriptionView> {
    one(&app.meters.watch(&caller, id, &body.into()).await?, id)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CancelSubscription {
    /// The period's end by default; at once if anything is overdue. An overdue period always ends at once.
    timing: Option<Timing>,
    /// Credits the unused time of an immediate cancellation.
    credit_unused: Option<bool>,
    reason: Option<Paragraph>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Cancel a subscription
#[utoipa::path(post, path = "/subscriptions/{id}/cancel", params(Mode), request_body = CancelSubscription, responses((status = 200, body = SubscriptionView)))]
async fn cancel(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Params(mode): Params<Mode>,
    Body(body): Body<CancelSubscription>,
) -> Either {
    let request = Cancel {
        timing: body.timing,
        credit_unused: body.credit_unused.unwrap_or(false),
        reason: body.reason.given(),
        ..Cancel::default()
    };
    let operation = Operation::Cancel(id, request);
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let cancelled = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(reply(after(&cancelled)?)?.into_response())
}

/// Take back a cancellation before the period ends
#[utoipa::path(post, path = "/subscriptions/{id}/resume", responses((status = 200, body = SubscriptionView)))]
async fn resume(app: App, Auth(caller): Auth, Path(id): Path<SubscriptionId>) -> Reply<SubscriptionView> {
    one(&app.subscriptions.resume(&caller, id).await?, id)
}

#[derive(Serialize, ToSchema)]
struct UpcomingInvoice {
    /// Null where none is to come, and then there are no lines; or where it waits for a payment to end a suspension.
    issued_at: Option<Time>,
    #[serde(flatten)]
    sums: Sums,
    /// What the balance would not cover.
    amount_due: Dec,
    /// The use so far. What lies beyond an allowance is among the lines.
    usage: Vec<UseView>,
}

/// Read a subscription's next invoice, as it stands now
#[utoipa::path(get, path = "/subscriptions/{id}/upcoming-invoice", responses((status = 200, body = UpcomingInvoice)))]
async fn upcoming_invoice(app: App, Auth(caller): Auth, Path(id): Path<SubscriptionId>) -> Reply<UpcomingInvoice> {
    let next = app.subscriptions.next_invoice(&caller, id).await?;

    reply(UpcomingInvoice {
        issued_at: next.issued_at.map(Time),
        sums: sums(&next.lines, &next.totals),
        amount_due: next.amount_due.into(),
        usage: next.used.iter().map(UseView::from).collect(),
    })
}
