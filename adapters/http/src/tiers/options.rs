//! The tiers of a subscription's family, each with its items and its price.

use prorata_domain::account::{Account, Selector};
use prorata_domain::catalog::{Item, SwitchCredit, Timing};
use prorata_domain::id::SubscriptionId;
use prorata_domain::quote::{Quote, Recurring};
use prorata_domain::subscription::{Subscription, Terms};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::figures::{RecurringTotal, TierPreview};
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Dec, Path};

pub(super) fn routes() -> Routes {
    mount!(list)
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PlanTier {
    id: Uuid,
    /// The same as `id`.
    plan_id: Uuid,
    /// The plan's key.
    plan_code: String,
    name: String,
    /// The plan's rank.
    position: i32,
    change_timing: Timing,
    credit_type: SwitchCredit,
    currency: &'static str,
    recurring_total: RecurringTotal,
    /// The base price comes first.
    items: Vec<TierProduct>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TierProduct {
    /// An editable one can be named by this in a preview or a switch.
    id: Uuid,
    /// The item's key, or for the base price the plan's.
    product_id: String,
    product_name: String,
    /// The quantity that `recurringTotal` is for.
    default_quantity: u32,
    min_quantity: u32,
    max_quantity: Option<u32>,
    quantity_editable: bool,
    price_plan: PricePlan,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PricePlan {
    unit_amount: Dec,
    currency: &'static str,
}

fn base_price(terms: &Terms) -> TierProduct {
    TierProduct {
        // No item's key holds a space.
        id: terms.item_id("base price"),
        product_id: terms.plan.clone(),
        product_name: terms.plan_name.clone(),
        default_quantity: 1,
        min_quantity: 1,
        max_quantity: Some(1),
        quantity_editable: false,
        price_plan: PricePlan {
            unit_amount: Dec::unit_price(terms.price.base, terms.currency()),
            currency: terms.currency().code(),
        },
    }
}

fn product(terms: &Terms, item: &Item) -> TierProduct {
    TierProduct {
        id: terms.item_id(&item.key),
        product_id: item.key.clone(),
        product_name: item.name.clone(),
        default_quantity: item.quantity,
        min_quantity: if item.editable { item.min } else { item.quantity },
        max_quantity: if item.editable { item.max } else { Some(item.quantity) },
        quantity_editable: item.editable,
        price_plan: PricePlan {
            unit_amount: Dec::unit_price(item.unit_amount, terms.currency()),
            currency: terms.currency().code(),
        },
    }
}

fn tier(account: &Account, present: &Subscription, terms: &Terms, recurring: Recurring) -> Result<PlanTier, Failure> {
    let plan = account.catalog().plan_of(terms)?;
    let items = terms.price.items.iter().map(|item| product(terms, item));

    Ok(PlanTier {
        id: plan.id,
        plan_id: plan.id,
        plan_code: plan.key.clone(),
        name: plan.name.clone(),
        position: plan.rank,
        change_timing: plan.timing_from(account.catalog().plan_of(&present.terms)?),
        credit_type: plan.switch_credit,
        currency: terms.currency().code(),
        recurring_total: recurring.into(),
        items: [base_price(terms)].into_iter().chain(items).collect(),
    })
}

#[derive(Serialize, ToSchema)]
struct PlanOption {
    tier: PlanTier,
    /// Null where the switch would be refused. The tier then has its fewest seats and its default quantities.
    preview: Option<TierPreview>,
}

fn option(
    account: &Account,
    present: &Subscription,
    listed: &Terms,
    quote: Option<Quote>,
) -> Result<PlanOption, Failure> {
    let tier = match &quote {
        Some(quote) => tier(account, present, &quote.terms, quote.recurring)?,
        None => tier(account, present, listed, account.recurring_on(present, listed)?)?,
    };

    Ok(PlanOption { tier, preview: quote.map(Into::into) })
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PlanOptions {
    current_tier: PlanTier,
    options: Vec<PlanOption>,
}

/// List the other tiers of the family, each with its price
#[utoipa::path(get, path = "/api/customer/subscriptions/{id}/plan-options", responses((status = 200, body = PlanOptions)))]
async fn list(app: App, Auth(caller): Auth, Path(id): Path<SubscriptionId>) -> Reply<PlanOptions> {
    let (account, offers) = app.changes.options(&caller, &Selector::id(id)).await?;
    let present = account.subscriptions.get(id)?;

    let current_tier = tier(&account, present, &present.terms, account.recurring_on(present, &present.terms)?)?;
    let options = offers.into_iter().map(|(listed, quote)| option(&account, present, &listed, quote));

    reply(PlanOptions { current_tier, options: options.collect::<Result<_, _>>()? })
}
