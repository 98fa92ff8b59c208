//! Quotes, and the changes that accept them.

use std::collections::BTreeMap;

use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::calendar::Interval;
use prorata_domain::catalog::Timing;
use prorata_domain::change::{Change, ChangeRequest, ChangeStatus, Preview};
use prorata_domain::id::{ChangeId, SubscriptionId};
use prorata_domain::input;
use prorata_domain::payment::{Collection, Paying, ProviderName};
use prorata_domain::quote::{Direction, Effect, Quote, Target, Warning};
use prorata_domain::subscription::Terms;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::LineView;
use super::page::{List, Listing};
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Count, CurrencyCode, Dec, Given, Params, Path, Text, Time, Url};

pub(super) fn routes() -> Routes {
    mount!(preview, submit, list, read, withdraw)
}

/// Quantities, by item key. A list of `{"key", "quantity"}` is read too.
#[derive(Default, Deserialize, ToSchema)]
#[serde(try_from = "WrittenItems")]
pub(super) struct Items(pub(super) BTreeMap<String, u32>);

#[derive(Deserialize)]
#[serde(untagged, expecting = "is not a set of quantities; write it like {\"storage\": 2}")]
enum WrittenItems {
    ByKey(BTreeMap<String, Count>),
    Listed(Vec<ListedItem>),
}

#[derive(Deserialize)]
struct ListedItem {
    #[serde(alias = "id")]
    key: String,
    quantity: Count,
}

impl TryFrom<WrittenItems> for Items {
    type Error = String;

    fn try_from(written: WrittenItems) -> Result<Self, String> {
        let pairs: Vec<_> = match written {
            WrittenItems::ByKey(map) => map.into_iter().collect(),
            WrittenItems::Listed(list) => list.into_iter().map(|item| (item.key, item.quantity)).collect(),
        };
        let checked =
            |(key, Count(quantity)): (String, Count)| input::text("a key", &key, 64).map(|key| (key, quantity));
        pairs.into_iter().map(checked).collect::<Result<_, _>>().map(Self).map_err(|invalid| invalid.to_string())
    }
}

pub(super) fn quantities(terms: &Terms) -> BTreeMap<String, u32> {
    terms.price.items.iter().map(|item| (item.key.clone(), item.quantity)).collect()
}

#[derive(Serialize, ToSchema)]
#[schema(as = Quote)]
struct QuoteView {
    plan: String,
    interval: Interval,
    seats: u32,
    items: BTreeMap<String, u32>,
    direction: Direction,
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
    balance_used: Dec,
    /// Left for the next invoice.
    carried: Dec,
    due_now: Dec,
    /// What a credit leaves on the customer's balance.
    to_balance: Dec,
    /// Credit for time that is not paid for yet. It comes off the next invoice, and not off what is due now.
    debt_reduced: Dec,
    recurring: RecurringView,
    warnings: Vec<Warning>,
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
            direction: quote.direction,
            timing: if quote.effect == Effect::Schedule { Timing::EndOfPeriod } else { Timing::Immediately },
            effective_at: Time(quote.effective_at),
            trial_days: if let Effect::Trial { days } = quote.effect { Some(days) } else { None },
            currency: quote.currency().code(),
            lines: quote.lines.iter().map(LineView::from).collect(),
            credit: quote.credit.into(),
            charge: quote.charge.into(),
            net: quote.net.into(),
            tax: quote.tax.into(),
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
            warnings: quote.warnings.clone(),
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
    }
}

/// What is left out stays as it is. A quote reads the target, `plan` to `timing`, and `collection`.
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
    /// A quote's token, in place of the target.
    quote: Option<String>,
    collection: Option<Collection>,
    provider: Option<Text>,
    payment_method: Option<Text>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
}

impl From<AskedChange> for ChangeRequest {
    fn from(body: AskedChange) -> Self {
        let target = Target {
            plan: body.plan.given(),
            interval: body.interval,
            currency: body.currency.given(),
            seats: body.seats.given(),
            items: body.items.unwrap_or_default().0,
            timing: body.timing,
            ..Target::default()
        };

        // The native API lets a request that names a card leave out `collection`.
        let implied = if body.payment_method.is_some() { Collection::SavedCard } else { Collection::Checkout };
        let paying = Paying {
            collection: body.collection.unwrap_or(implied),
            provider: body.provider.given().as_deref().map(ProviderName::new),
            method: body.payment_method.given(),
            success_url: body.success_url.given(),
            cancel_url: body.cancel_url.given(),
            ..Paying::default()
        };

        Self { target, quote: body.quote, paying }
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
    let ChangeRequest { target, paying, .. } = body.into();
    let Preview { mut quote, token, .. } = app.changes.preview(&caller, &Selector::id(id), &target).await?;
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
    let submitted = app.changes.submit(&caller, &Selector::id(id), &body.into()).await?;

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
