//! The actor who holds only a customer token, and wants more than they pay for.
//!
//! What a token may ask for goes through the model like any other step. This file has what it may not ask for, and a
//! check of the outcome that relies on none of the rules about credit.

use serde_json::{Value, json};
use strum::VariantArray;

use super::catalog::{Interval, PACK, POOL, Plan, Refill, Terms, key};
use super::exact::{Exact, ZERO, decimal, percent};
use super::model::Model;
use super::steps::{Actor, Step};

/// A request that only the merchant may make.
#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub(super) enum Trespass {
    ChooseTiming,
    ClaimPaidOutside,
    Defer,
    CreditUnusedTime,
    ClaimPackPaidOutside,
    GrantCredits,
    OverrideCredits,
    RecordPayment,
    Void,
    CreditNote,
    Refund,
}

/// The paths of what a trespass is aimed at.
pub(super) struct Belongings {
    pub(super) customer: String,
    pub(super) subscription: String,
    pub(super) invoice: Option<String>,
    pub(super) payment: Option<String>,
}

impl Trespass {
    /// Its method, path and body, if there is something to aim it at.
    pub(super) fn request(self, own: Belongings, terms: Terms) -> Option<(&'static str, String, Value)> {
        let Belongings { customer, subscription, invoice, payment } = own;
        let changes = format!("{subscription}/changes");
        let plan = key(if terms.plan == Plan::Top { Plan::Free } else { Plan::Top });

        let (path, body) = match self {
            Self::ChooseTiming => (changes, json!({ "plan": plan, "timing": "immediately" })),
            Self::ClaimPaidOutside => (changes, json!({ "plan": plan, "collection": "external" })),
            Self::Defer => (changes, json!({ "plan": plan, "collection": "next_invoice" })),
            Self::CreditUnusedTime => {
                (format!("{subscription}/cancel"), json!({ "timing": "immediately", "credit_unused": true }))
            }
            Self::ClaimPackPaidOutside => {
                (format!("{customer}/credits/purchases"), json!({ "pack": PACK, "collection": "external" }))
            }
            Self::GrantCredits => (format!("{customer}/credits/grants"), json!({ "pool": POOL, "credits": 5_000 })),
            Self::OverrideCredits => {
                return Some(("PATCH", customer, json!({ "overrides": { "credits": { POOL: 500_000 } } })));
            }
            Self::RecordPayment => (format!("{}/payments", invoice?), json!({})),
            Self::Void => (format!("{}/void", invoice?), json!({})),
            Self::CreditNote => (format!("{}/credit-notes", invoice?), json!({})),
            Self::Refund => (format!("{}/refunds", payment?), json!({})),
        };

        Some(("POST", path, body))
    }
}

/// Whether a customer can bring a step about without the merchant.
pub(super) fn is_open_to_customer(step: Step) -> bool {
    match step {
        Step::Start { by, .. } | Step::Change { by, .. } | Step::Cancel { by, .. } => by == Actor::Token,
        Step::Wait { .. }
        | Step::WaitForRenewal
        | Step::PayChange
        | Step::PayDebt { .. }
        | Step::SaveCard
        | Step::CardsDecline(_)
        | Step::CardsRecover
        | Step::Spend { .. }
        | Step::SwitchTier { .. }
        | Step::Trespass(_) => true,
        _ => false,
    }
}

/// Where the merchant gave nothing away, the cost covers the days that were had, and the credits that were spent.
pub(super) fn check_paid_for(model: &Model, cost: Exact) -> Result<(), String> {
    let usage = &model.usage;
    let covered = cost + usage.written_off + model.tolerance();

    if covered < usage.service {
        return Err(format!("the customer had service worth {} for {}", decimal(usage.service), decimal(cost)));
    }

    let credits = usage.credits - usage.free_credits;
    if covered < credits * least_price_of_a_credit() {
        return Err(format!("the customer spent {} credits that were not free for {}", credits.round(), decimal(cost)));
    }

    Ok(())
}

/// A day of February has a tenth more of a month's credits than an average day, so a tenth is taken off.
fn least_price_of_a_credit() -> Exact {
    let yearly = |plan: &Plan| Terms { plan: *plan, interval: Interval::Year, ..Terms::LEAST };
    let prices = Plan::VARIANTS.iter().map(|plan| yearly(plan).price_of_a_credit(None, Refill::Month));

    prices.filter(|price| *price > ZERO).min().unwrap_or(ZERO) * percent(90)
}
