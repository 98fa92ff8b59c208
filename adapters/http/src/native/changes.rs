//! Quotes, and the changes that accept them.

use std::collections::BTreeMap;

use axum::response::IntoResponse;
use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::calendar::Interval;
use prorata_domain::catalog::Timing;
use prorata_domain::change::{Change, ChangeOrder, ChangeStatus, Preview, UndoRequest};
use prorata_domain::id::{ChangeId, SubscriptionId};
use prorata_domain::invoice::Line;
use prorata_domain::operation::Operation;
use prorata_domain::payment::Collection;
use prorata_domain::quote::{ChangeTarget, Direction, Effect, Quote, Warning};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::dry_run::{Either, Mode, run_dry};
use super::line::LineView;
use super::page::{List, Listing};
use super::paying::AskedPaying;
use super::terms::{AskedPrice, CustomPriceView, Items, custom_price, quantities};
use super::usage::AllowanceView;
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{
    Body, Count, CurrencyCode, Day, Dec, Given, Instant, Params, Path, Text, Time, TimeOrNow, Url, edit, present,
};

pub(super) fn routes() -> Routes {
    mount!(preview, submit, list, read, withdraw, undo)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Quote)]
struct QuoteView {
    plan: String,
    interval: Interval,
    seats: u32,
    items: BTreeMap<String, u32>,
    custom_price: Option<CustomPriceView>,
    /// The coupon that it leads to, though that may wait for the next period.
    coupon: Option<String>,
    direction: Direction,
    /// `end_of_period` also for a change that waits for an `effective_at` of its own.
    timing: Timing,
    effective_at: Time,
    /// The length of the trial that this change begins, if it begins one.
    trial_days: Option<u32>,
    currency: &'static str,
    lines: Vec<LineView>,
    credit: Dec,
    charge: Dec,
    /// Charge less credit, before tax.
    net: Dec,
    tax: Dec,
    /// Why some or all of it bears no tax, such as `Reverse charge`.
    tax_notice: Option<String>,
    balance_used: Dec,
    /// Left for the next invoice.
    carried: Dec,
    due_now: Dec,
    /// What a credit leaves on the customer's balance.
    to_balance: Dec,
    /// Credit for time that is not paid for yet. It comes off the next invoice, and not off what is due now.
    debt_reduced: Dec,
    recurring: RecurringView,
    /// When that is first billed.
    renews_at: Option<Time>,
    warnings: Vec<Warning>,
    /// What it does to the allowance of each meter that the old terms or the new ones price.
    usage: Vec<AllowanceView>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Recurring)]
struct RecurringView {
    net: Dec,
    tax: Dec,
    gross: Dec,
}

impl From<&Quote> for QuoteView {
    fn from(quote: &Quote) -> Self {
        let split = quote.settlement;
        let recurring = quote.recurring;

        Self {
            plan: quote.terms.plan.clone(),
            interval: quote.terms.interval(),
            seats: quote.terms.seats,
            items: quantities(&quote.terms),
            custom_price: custom_price(&quote.terms),
            coupon: quote.coupon().map(|coupon| coupon.code.clone()),
            direction: quote.direction,
            timing: if quote.is_for_later() { Timing::EndOfPeriod } else { Timing::Immediately },
            effective_at: Time(quote.effective_at),
            trial_days: if let Effect::Trial { days } = quote.effect { Some(days) } else { None },
            currency: quote.currency().code(),
            lines: quote.lines.iter().map(LineView::from).collect(),
            credit: quote.credit.into(),
            charge: quote.charge.into(),
            net: quote.net.into(),
            tax: quote.tax.into(),
            tax_notice: Line::tax_notice(&quote.lines),
            balance_used: split.balance_used.into(),
            carried: split.carried.into(),
            due_now: split.due_now.into(),
            to_balance: split.to_balance.into(),
            debt_reduced: split.debt_reduced().into(),
            recurring: RecurringView {
                net: recurring.net.into(),
                tax: recurring.tax.into(),
                gross: recurring.gross.into(),
            },
            renews_at: quote.renews_at.map(Time),
            warnings: quote.warnings.clone(),
            usage: quote.allowances.iter().map(AllowanceView::from).collect(),
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Change)]
pub(super) struct ChangeView {
    id: Uuid,
    subscription: Uuid,
    status: ChangeStatus,
    /// Why it failed.
    failure: Option<String>,
    collection: Collection,
    /// Where the payer completes it. Lists leave it out.
    checkout_url: Option<String>,
    invoice: Option<Uuid>,
    payment: Option<Uuid>,
    #[serde(flatten)]
    quote: QuoteView,
    created_at: Time,
    /// When it was undone. Its `status` stays `applied`.
    undone_at: Option<Time>,
}

pub(super) fn view(change: &Change, account: Option<&Account>) -> ChangeView {
    ChangeView {
        id: change.id.0,
        subscription: change.subscription.0,
        status: (&change.state).into(),
        failure: change.failure().map(str::to_owned),
        collection: change.collection,
        checkout_url: account.and_then(|account| account.checkout_url(change)),
        invoice: change.invoice.map(|id| id.0),
        payment: change.payment.map(|id| id.0),
        quote: (&change.quote).into(),
        created_at: Time(change.created_at),
        undone_at: change.undone_at.map(Time),
    }
}

/// What is left out stays as it is. A quote reads the target, `plan` to `effective_at`, and `collection`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = ChangeRequest)]
struct AskedChange {
    plan: Option<Text>,
    interval: Option<Interval>,
    /// Only a free subscription can move to another.
    currency: Option<CurrencyCode>,
    seats: Option<Count>,
    items: Option<Items>,
    timing: Option<Timing>,
    /// A code, or null to remove the coupon. It applies from the next period, unless `timing` says otherwise.
    #[serde(default, deserialize_with = "present")]
    coupon: Option<Option<Text>>,
    /// Null returns to the catalog's present price.
    #[serde(default, deserialize_with = "present")]
    custom_price: Option<Option<AskedPrice>>,
    /// Moves to the plan's present price.
    latest_price: Option<bool>,
    trial_end: Option<TimeOrNow>,
    billing_date: Option<Day>,
    /// False applies the change with no credit and no charge.
    prorate: Option<bool>,
    /// A time to come, for which it is scheduled; or one past, within this period, from which it is priced.
    effective_at: Option<Instant>,
    /// A quote's token, in place of the target.
    quote: Option<String>,
    collection: Option<Collection>,
    provider: Option<Text>,
    payment_method: Option<Text>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
}

impl From<AskedChange> for ChangeOrder {
    fn from(body: AskedChange) -> Self {
        let mut target = ChangeTarget::default();
        target.plan = body.plan.given();
        target.interval = body.interval;
        target.currency = body.currency.given();
        target.seats = body.seats.given();
        target.items = body.items.unwrap_or_default().0;
        target.timing = body.timing;

        target.coupon = edit(body.coupon.map(Given::given));
        target.custom_price = edit(body.custom_price.map(|sent| sent.map(Into::into)));
        target.latest_price = body.latest_price.unwrap_or_default();
        target.trial_end = body.trial_end.given();
        target.billing_date = body.billing_date.given();
        target.prorate = body.prorate;
        target.effective_at = body.effective_at.given();

        let asked = AskedPaying {
            collection: body.collection,
            provider: body.provider,
            payment_method: body.payment_method,
            success_url: body.success_url,
            cancel_url: body.cancel_url,
        };
        let mut order = Self::default().target(target).paying(asked.or(Collection::Checkout));
        order.quote = body.quote;

        order
    }
}

#[derive(Serialize, ToSchema)]
struct SignedQuote {
    #[serde(flatten)]
    quote: QuoteView,
    /// For 30 minutes, a change made with this costs exactly what is shown, or is refused as stale.
    token: String,
}

/// Quote a change
///
/// Nothing is written. The reply shows its working, and its `token` holds the change to that price.
#[utoipa::path(post, path = "/subscriptions/{id}/quotes", request_body = AskedChange, responses((status = 200, body = SignedQuote)))]
async fn preview(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Body(body): Body<AskedChange>,
) -> Reply<SignedQuote> {
    let ChangeOrder { target, paying, .. } = body.into();
    let Preview { mut quote, token, .. } = app.changes.quote(&caller, &Selector::id(id), target).await?;
    quote.settlement = quote.settlement_by(paying.collection)?;
    reply(SignedQuote { quote: (&quote).into(), token })
}

/// Make a change
///
/// Read `status`: a declined card gives `failed`, and `awaiting_payment` comes with a `checkout_url` unless the charge
/// is still being confirmed.
#[utoipa::path(post, path = "/subscriptions/{id}/changes", request_body = AskedChange, responses((status = 201, body = ChangeView)))]
async fn submit(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Body(body): Body<AskedChange>,
) -> Created<ChangeView> {
    let submitted = app.changes.order(&caller, &Selector::id(id), body).await?;

    // This fails the request if no checkout could be opened.
    submitted.progress()?;

    created(view(submitted.change()?, Some(&submitted.account)))
}

/// List changes
#[utoipa::path(get, path = "/changes", params(Listing), responses((status = 200, body = List<ChangeView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<ChangeView>> {
    reply(List::of(app.history.changes(&caller, query.into()).await?, |change| view(change, None)))
}

/// Read a change
#[utoipa::path(get, path = "/changes/{id}", responses((status = 200, body = ChangeView)))]
async fn read(app: App, Auth(caller): Auth, Path(id): Path<ChangeId>) -> Reply<ChangeView> {
    let account = app.customers.account(&caller, &Locator::Change(id)).await?;
    reply(view(account.changes.get(id)?, Some(&account)))
}

/// Withdraw a pending or scheduled change
#[utoipa::path(delete, path = "/changes/{id}", responses((status = 200, body = ChangeView)))]
async fn withdraw(app: App, Auth(caller): Auth, Path(id): Path<ChangeId>) -> Reply<ChangeView> {
    reply(view(app.changes.withdraw(&caller, id).await?.change()?, None))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UndoChange {
    /// What the change cost goes back to the payer, and not to the balance.
    refund: Option<bool>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Undo a change
///
/// It must be the last that was applied in this period. The old terms return, and so does all that it cost.
#[utoipa::path(post, path = "/changes/{id}/undo", params(Mode), request_body = UndoChange, responses((status = 200, body = ChangeView)))]
async fn undo(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<ChangeId>,
    Params(mode): Params<Mode>,
    Body(body): Body<UndoChange>,
) -> Either {
    let operation = Operation::Undo(id, UndoRequest::default().refund(body.refund.unwrap_or_default()));
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let undone = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(reply(view(undone.account.changes.get(id)?, None))?.into_response())
}
