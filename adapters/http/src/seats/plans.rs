//! Plans and providers, in the shapes that the SDKs read.

use std::collections::BTreeMap;

use prorata_domain::calendar::Interval;
use prorata_domain::catalog::{CreditPool, Plan, Price};
use prorata_domain::merchant::{Merchant, PublicAccess};
use prorata_domain::payment::{ProviderProfile, Refunds};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::envelope::{Answer, answer};
use super::keys::AnyKey;
use super::prices::{Band, ListedPrice, PriceFigures, Pricing, bands, figures, listed, pricing};
use super::product::WhichProduct;
use crate::handler::{App, Routes, mount};
use crate::wire::{Given, Millis, Params};

/// Prorata makes no difference between selling to teams and to individuals.
const KIND: &str = "b2b";

pub(super) fn public_routes() -> Routes {
    mount!(list, providers)
}

#[derive(Serialize, ToSchema)]
pub(super) struct Organization {
    id: Uuid,
    name: String,
    #[serde(rename = "type")]
    kind: &'static str,
}

impl Organization {
    pub(super) fn of(merchant: &Merchant) -> Self {
        Self { id: merchant.id.0, name: merchant.name.clone(), kind: KIND }
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct Product {
    pub(super) id: Uuid,
    name: String,
    slug: String,
    #[serde(rename = "type")]
    kind: &'static str,
}

impl Product {
    pub(super) fn of(merchant: &Merchant, plan: &Plan) -> Self {
        let id = Uuid::new_v5(&merchant.id.0, format!("family {}", plan.family).as_bytes());
        Self { id, name: plan.family.clone(), slug: plan.family.clone(), kind: KIND }
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct Pool {
    #[serde(flatten)]
    snake: PoolSnake,
    #[serde(flatten)]
    camel: PoolCamel,
}

macro_rules! pool_spelt {
    ($name:ident, $case:literal) => {
        #[derive(Serialize, ToSchema)]
        #[serde(rename_all = $case)]
        struct $name {
            pool_key: String,
            display_name: String,
            limit_per_period: u32,
            refill_behavior: &'static str,
            limit_behavior: &'static str,
            rollover_cap: Option<u32>,
        }

        impl From<&CreditPool> for $name {
            fn from(pool: &CreditPool) -> Self {
                Self {
                    pool_key: pool.key.clone(),
                    display_name: pool.name.clone(),
                    limit_per_period: pool.per_period,
                    refill_behavior: if pool.rollover { "rollover" } else { "reset" },
                    limit_behavior: limit_behavior(pool),
                    rollover_cap: pool.rollover_cap,
                }
            }
        }
    };
}
pool_spelt!(PoolSnake, "snake_case");
pool_spelt!(PoolCamel, "camelCase");

pub(super) fn limit_behavior(pool: &CreditPool) -> &'static str {
    if pool.soft { "soft" } else { "hard" }
}

pub(super) fn pools(plan: &Plan) -> Vec<Pool> {
    plan.credit_pools.iter().map(|pool| Pool { snake: pool.into(), camel: pool.into() }).collect()
}

#[derive(Serialize, ToSchema)]
pub(super) struct Mapping {
    provider_id: String,
    provider_type: String,
    provider_name: &'static str,
    is_active: bool,
}

/// The connected providers that take any of these prices.
pub(super) fn mappings(app: &App, merchant: &Merchant, prices: &[Price]) -> Vec<Mapping> {
    let takes = |it: &&ProviderProfile| {
        merchant.providers().contains(&&it.name) && prices.iter().any(|price| it.limits(price.currency).is_some())
    };
    let view = |it: &ProviderProfile| Mapping {
        provider_id: it.name.to_string(),
        provider_type: it.name.to_string(),
        provider_name: it.title,
        is_active: true,
    };
    app.merchants.providers().profiles().filter(takes).map(view).collect()
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PublicPlan {
    id: Uuid,
    key: String,
    name: String,
    pricing: Pricing,
    /// Each currency's first price.
    prices: Vec<PriceFigures>,
    /// Every price, of every interval.
    all_prices: Vec<ListedPrice>,
    seat_tiers: Vec<Band>,
    trial: TrialOffer,
    is_free: bool,
    is_seat_based: bool,
    features: BTreeMap<String, bool>,
    limits: BTreeMap<String, u64>,
    credit_pools: Vec<Pool>,
    product: Product,
    payment_providers: Vec<Mapping>,
    created_at: Millis,
    updated_at: Millis,
    #[serde(flatten)]
    older: OlderSpellings,
}

#[derive(Serialize, ToSchema)]
struct OlderSpellings {
    test_mode: bool,
    payment_providers: Vec<Mapping>,
    created_at: Millis,
    updated_at: Millis,
}

#[derive(Serialize, ToSchema)]
struct TrialOffer {
    days: u32,
    available: bool,
}

fn public_plan(app: &App, merchant: &Merchant, plan: &Plan) -> Option<PublicPlan> {
    let first = plan.prices.first()?;
    // A checkout that names no interval gets each currency's first price.
    let is_first =
        |price: &&Price| plan.price(Some(price.currency), None::<Interval>).is_ok_and(|found| found == *price);
    let sold: Vec<_> = plan.prices.iter().filter(is_first).filter(|_| !plan.is_free()).collect();
    let mut seat_tiers: Vec<_> = sold.iter().flat_map(|price| bands(plan, price)).collect();
    seat_tiers.sort_by_key(|band| band.currency);
    let created_at = Millis(plan.created_at);
    let updated_at = Millis(plan.updated_at);

    Some(PublicPlan {
        id: plan.id,
        key: plan.key.clone(),
        name: plan.name.clone(),
        pricing: pricing(plan, first),
        prices: sold.iter().map(|price| figures(plan, price)).collect(),
        all_prices: plan.prices.iter().map(|price| listed(plan, price)).collect(),
        seat_tiers,
        trial: TrialOffer { days: plan.trial_days, available: plan.trial_days > 0 },
        is_free: plan.is_free(),
        is_seat_based: first.is_per_seat(),
        features: plan.features.iter().map(|feature| (feature.clone(), true)).collect(),
        limits: plan.limits.clone(),
        credit_pools: pools(plan),
        product: Product::of(merchant, plan),
        payment_providers: mappings(app, merchant, &plan.prices),
        created_at,
        updated_at,
        older: OlderSpellings {
            test_mode: merchant.is_sandbox(),
            payment_providers: mappings(app, merchant, &plan.prices),
            created_at,
            updated_at,
        },
    })
}

#[derive(Serialize, ToSchema)]
struct PublicPlans {
    plans: Vec<PublicPlan>,
    organization: Organization,
}

/// List the plans on sale
#[utoipa::path(get, path = "/plans", security(("bearer" = []), ("public" = []), ("service" = [])), params(WhichProduct), responses((status = 200, body = PublicPlans)))]
async fn list(app: App, key: AnyKey, Params(which): Params<WhichProduct>) -> Answer<PublicPlans> {
    let merchant = app.merchants.get(key.admit(&app, PublicAccess::Plans).await?.merchant()).await?.merchant;
    let family = which.product_slug.given();
    let wanted = merchant
        .catalog
        .on_sale()
        .filter(|plan| family.as_ref().is_none_or(|family| plan.family.eq_ignore_ascii_case(family)));
    answer(PublicPlans {
        plans: wanted.filter_map(|plan| public_plan(&app, &merchant, plan)).collect(),
        organization: Organization::of(&merchant),
    })
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct SupportedProvider {
    id: String,
    code: String,
    name: &'static str,
    is_enabled: bool,
    supports_recurring_billing: bool,
    supports_webhooks: bool,
    supports_test_mode: bool,
    capabilities: Vec<&'static str>,
}

#[derive(Serialize, ToSchema)]
struct SupportedProviders {
    providers: Vec<SupportedProvider>,
}

/// List the providers that this server supports
#[utoipa::path(get, path = "/supported-providers", responses((status = 200, body = SupportedProviders)))]
async fn providers(app: App) -> Answer<SupportedProviders> {
    let view = |it: &ProviderProfile| {
        let offered = [
            ("recurring", it.capabilities.saved_cards),
            ("one_time", true),
            ("refunds", it.capabilities.refunds != Refunds::Recorded),
        ];
        SupportedProvider {
            id: it.name.to_string(),
            code: it.name.to_string(),
            name: it.title,
            is_enabled: true,
            supports_recurring_billing: it.capabilities.saved_cards,
            supports_webhooks: it.capabilities.webhooks,
            supports_test_mode: true,
            capabilities: offered.into_iter().filter_map(|(name, has)| has.then_some(name)).collect(),
        }
    };
    answer(SupportedProviders { providers: app.merchants.providers().profiles().map(view).collect() })
}
