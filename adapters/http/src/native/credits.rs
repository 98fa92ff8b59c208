//! Prepaid credits: read, spent, bought and given.

use axum::response::IntoResponse;
use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::credit::{PackPurchase, Spend, Verdict};
use prorata_domain::invoice::InvoiceStatus;
use prorata_domain::operation::Operation;
use prorata_domain::payment::{Collection, Paying, ProviderName};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::dry_run::{Either, Mode, run_dry};
use super::page::List;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Count, Dec, Given, Id, Instant, Params, Path, Text, Time, Url};

pub(super) fn routes() -> Routes {
    mount!(balances, spend, buy, give)
}

#[derive(Serialize, ToSchema)]
struct CreditBalance {
    subscription: Uuid,
    pool: String,
    per_period: u32,
    /// What is left of this period's grant.
    granted: i64,
    purchased: i64,
    total: i64,
    /// Used beyond the pool, for the next invoice.
    overage: i64,
    next_expiry: Option<Time>,
}

fn all(account: &Account) -> Reply<List<CreditBalance>> {
    let pools = account
        .with_access(None)
        .flat_map(|each| account.credit_balances(each).into_iter().map(|held| (each.id, held)));
    reply(List::whole(pools.map(|(subscription, held)| CreditBalance {
        subscription: subscription.0,
        per_period: held.limit,
        granted: held.granted,
        purchased: held.purchased,
        total: held.total(),
        overage: held.overage,
        next_expiry: held.next_expiry.map(Time),
        pool: held.pool.key,
    })))
}

/// List a customer's credit pools
#[utoipa::path(get, path = "/customers/{external_id}/credits", responses((status = 200, body = List<CreditBalance>)))]
async fn balances(app: App, Auth(caller): Auth, Path(Id(id)): Path<Id>) -> Reply<List<CreditBalance>> {
    all(&app.customers.account(&caller, &Locator::External(id)).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SpendCredits {
    pool: Text,
    amount: Count,
    /// The same key again spends nothing, however much later.
    key: Text,
    family: Option<Text>,
}

#[derive(Serialize, ToSchema)]
struct CreditsSpent {
    result: Verdict,
    remaining: i64,
    replayed: bool,
}

/// Spend credits, the soonest to expire first
#[utoipa::path(post, path = "/customers/{external_id}/credits/spends", request_body = SpendCredits, responses((status = 200, body = CreditsSpent)))]
async fn spend(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Body(body): Body<SpendCredits>,
) -> Reply<CreditsSpent> {
    let request = Spend { pool: body.pool.0, amount: body.amount.0, idempotency_key: body.key.0 };
    let spent = app.credits.spend(&caller, &Selector::of(id).in_family(body.family.given()), &request).await?;
    reply(CreditsSpent { result: spent.verdict, remaining: spent.remaining, replayed: spent.replayed })
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = BuyCredits)]
struct BuyPacks {
    pack: Text,
    quantity: Option<Count>,
    family: Option<Text>,
    collection: Option<Collection>,
    provider: Option<Text>,
    payment_method: Option<Text>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
    /// A dry run's token.
    quote: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = CreditsBought)]
struct PacksBought {
    invoice: Uuid,
    /// The credits arrive when this is `paid`.
    status: InvoiceStatus,
    total: Dec,
    currency: &'static str,
    checkout_url: Option<String>,
}

/// Buy credit packs
#[utoipa::path(post, path = "/customers/{external_id}/credits/purchases", params(Mode), request_body = BuyPacks, responses((status = 201, body = PacksBought)))]
async fn buy(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Params(mode): Params<Mode>,
    Body(body): Body<BuyPacks>,
) -> Either {
    let paying = Paying {
        collection: body.collection.unwrap_or_default(),
        provider: body.provider.given().as_deref().map(ProviderName::new),
        method: body.payment_method.given(),
        success_url: body.success_url.given(),
        cancel_url: body.cancel_url.given(),
        ..Paying::default()
    };
    let purchase =
        PackPurchase { pack: body.pack.0, quantity: body.quantity.given(), paying, ..PackPurchase::default() };
    let operation = Operation::BuyPacks(Selector::of(id).in_family(body.family.given()), purchase);
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let ordered = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    let invoice = ordered.invoice()?;
    let bought = PacksBought {
        invoice: invoice.id.0,
        status: invoice.status,
        total: invoice.totals.total.into(),
        currency: invoice.currency().code(),
        checkout_url: ordered.checkout_url(),
    };

    Ok(created(bought)?.into_response())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct GiveCredits {
    pool: Text,
    credits: Count,
    expires_at: Option<Instant>,
    family: Option<Text>,
}

/// Give credits at no charge
#[utoipa::path(post, path = "/customers/{external_id}/credits/grants", request_body = GiveCredits, responses((status = 200, body = List<CreditBalance>)))]
async fn give(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Body(body): Body<GiveCredits>,
) -> Reply<List<CreditBalance>> {
    let selector = Selector::of(id).in_family(body.family.given());
    all(&app.credits.give(&caller, &selector, &body.pool.0, body.credits.0, body.expires_at.given()).await?)
}
