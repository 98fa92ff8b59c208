//! Add-ons: packs of credits on sale, bought, and still held.

use prorata_domain::Missing;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::credit::{Expiry, PackPurchase, PoolBalance};
use prorata_domain::id::SubscriptionId;
use prorata_domain::merchant::PublicAccess;
use prorata_domain::payment::Paying;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::credits::unsubscribed;
use super::envelope::{Answer, answer};
use super::keys::{AnyKey, ServerKey};
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Count, CurrencyCode, Given, Id, Millis, Num, Params, Path, Text, Url};

pub(super) fn routes() -> Routes {
    mount!(purchase)
}

pub(super) fn public_routes() -> Routes {
    mount!(available, active)
}

#[derive(Serialize, ToSchema)]
struct Addon {
    id: Uuid,
    pool_key: String,
    display_name: String,
    description: Option<String>,
    credit_qty: u32,
    min_qty: u32,
    max_qty: u32,
    /// `period`, `days` or `never`.
    expiry_type: &'static str,
    expiry_days: Option<u32>,
    currency: &'static str,
    amount: Num,
    provider_id: String,
    external_price_id: Option<String>,
    current_balance: i64,
    base_remaining: i64,
    addon_remaining: i64,
    pool_limit: u32,
}

/// List the add-ons that fit a tenant's plan
#[utoipa::path(get, path = "/tenants/{tenantId}/addons/available", security(("bearer" = []), ("public" = [])), responses((status = 200, body = Vec<Addon>)))]
async fn available(app: App, key: AnyKey, Path(Id(tenant)): Path<Id>) -> Answer<Vec<Addon>> {
    let account =
        app.customers.account(&key.admit(&app, PublicAccess::Read).await?, &Locator::External(tenant)).await?;
    let Some(subscription) = account.with_access(None).next() else { return answer(Vec::new()) };
    let pools = account.credit_balances(subscription);
    let provider = account.provider_for(subscription.provider.as_ref(), subscription.currency());
    let offers = account
        .packs_for(subscription)
        .filter_map(|pack| Some((pack, pools.iter().find(|held| held.pool.key == pack.pool)?)));
    let addons = offers.map(|(pack, held)| {
        let (expiry_type, expiry_days) = match pack.expires {
            Expiry::Never => ("never", None),
            Expiry::Period => ("period", None),
            Expiry::Days(days) => ("days", Some(days)),
        };
        Addon {
            id: pack.id,
            pool_key: pack.pool.clone(),
            display_name: pack.name.clone(),
            description: None,
            credit_qty: pack.credits,
            min_qty: 1,
            max_qty: PackPurchase::MOST,
            expiry_type,
            expiry_days,
            currency: pack.currency.code(),
            amount: Num(pack.amount.0),
            provider_id: provider.as_ref().map_or("manual".to_owned(), |profile| profile.name.to_string()),
            external_price_id: None,
            current_balance: held.total(),
            base_remaining: held.granted,
            addon_remaining: held.purchased,
            pool_limit: held.limit,
        }
    });
    answer(addons.collect())
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct BuyAddon {
    addon_id: Text,
    currency: CurrencyCode,
    idempotency_key: Text,
    qty: Option<Count>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct AddonBought {
    purchase_id: Uuid,
    checkout_url: Option<String>,
    requires_payment: bool,
    addon_name: String,
    qty: u32,
    unit_price: Num,
    credit_qty: i64,
    amount: Num,
    currency: &'static str,
    already_processed: bool,
}

/// Buy an add-on
///
/// Its credits arrive when the payment is confirmed.
#[utoipa::path(post, path = "/tenants/{tenantId}/addons/purchase", security(("bearer" = []), ("service" = [])), request_body = BuyAddon, responses((status = 200, body = AddonBought)))]
async fn purchase(
    app: App,
    ServerKey(caller): ServerKey,
    Path(Id(tenant)): Path<Id>,
    Body(body): Body<BuyAddon>,
) -> Answer<AddonBought> {
    let purchase = PackPurchase {
        pack: body.addon_id.0,
        quantity: body.qty.given(),
        currency: Some(body.currency.0),
        idempotency_key: Some(body.idempotency_key.0),
        paying: Paying {
            success_url: body.success_url.given(),
            cancel_url: body.cancel_url.given(),
            ..Paying::default()
        },
    };
    let bought = app.credits.buy(&caller, &Selector::of(tenant), &purchase).await.map_err(unsubscribed)?;
    let order = bought.invoice.pack.clone().ok_or(Missing::Pack)?;
    answer(AddonBought {
        purchase_id: bought.invoice.id.0,
        requires_payment: bought.checkout_url.is_some(),
        checkout_url: bought.checkout_url,
        addon_name: order.name,
        qty: order.quantity,
        unit_price: order.unit_price.into(),
        credit_qty: order.credits,
        amount: bought.invoice.totals.total.into(),
        currency: bought.invoice.currency().code(),
        already_processed: bought.replayed,
    })
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhichSubscription {
    subscription_id: Option<Uuid>,
}

/// The two counts are strings, as the SDKs declare them.
#[derive(Serialize, ToSchema)]
struct ActiveAddons {
    pool_key: String,
    addon_remaining: String,
    active_addon_grants: String,
    next_addon_expiry: Option<Millis>,
}

/// List the pools that still hold bought credits
#[utoipa::path(get, path = "/tenants/{tenantId}/addons/active", security(("bearer" = []), ("public" = [])), params(WhichSubscription), responses((status = 200, body = Vec<ActiveAddons>)))]
async fn active(
    app: App,
    key: AnyKey,
    Path(Id(tenant)): Path<Id>,
    Params(which): Params<WhichSubscription>,
) -> Answer<Vec<ActiveAddons>> {
    let account =
        app.customers.account(&key.admit(&app, PublicAccess::Read).await?, &Locator::External(tenant.clone())).await?;
    let selector = Selector::of(tenant).being(which.subscription_id.map(SubscriptionId)).with_access();
    let view = |held: PoolBalance| ActiveAddons {
        addon_remaining: held.purchased.to_string(),
        active_addon_grants: held.packs.len().to_string(),
        next_addon_expiry: held.packs.iter().filter_map(|pack| pack.expires_at).min().map(Millis),
        pool_key: held.pool.key,
    };
    let pools = selector.pick(&account).map(|it| account.credit_balances(it)).unwrap_or_default();
    answer(pools.into_iter().filter(|held| held.purchased > 0).map(view).collect())
}
