//! Buying more seats in mid-period.

use prorata_domain::account::Account;
use prorata_domain::change::ChangeRequest;
use prorata_domain::id::SubscriptionId;
use prorata_domain::payment::Paying;
use prorata_domain::quote::{Intent, Quote, Target};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::envelope::{Answer, answer};
use super::keys::ServerKey;
use super::product::WhichProduct;
use crate::failure::Failure;
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Count, Dec, Given, Id, Label, Num, Params, Url};

pub(super) fn routes() -> Routes {
    mount!(proration_checkout)
}

pub(super) fn more_seats(seats: u32) -> Target {
    Target { seats: Some(seats), intent: Intent::MoreSeats, ..Target::default() }
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Working {
    description: String,
    calculation: String,
    currency: &'static str,
    days_remaining: i64,
    total_days_in_period: i64,
    per_seat_price: Num,
}

impl Working {
    pub(super) fn of(account: &Account, subscription: SubscriptionId, quote: &Quote) -> Result<Self, Failure> {
        let days = account.days_left(subscription, quote.effective_at)?;
        let (description, calculation) = match quote.lines.as_slice() {
            [] => (format!("Change to {}", quote.terms.label()), "No charge for the rest of this period".to_owned()),
            [only] => (only.description.clone(), only.calculation.clone()),
            several => {
                let charge_first: Vec<_> = several.iter().rev().map(|line| line.calculation.as_str()).collect();
                (format!("Prorated change to {}", quote.terms.label()), charge_first.join(" − "))
            }
        };
        Ok(Self {
            description,
            calculation,
            currency: quote.currency().code(),
            days_remaining: days.remaining,
            total_days_in_period: days.total,
            per_seat_price: Num(quote.terms.price.seat_price_at(quote.terms.seats)),
        })
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct BuySeats {
    external_tenant_id: Option<Id>,
    /// An older name for `externalTenantId`.
    requesting_entity_id: Option<Id>,
    /// An older name for `externalTenantId`.
    requesting_tenant_id: Option<Id>,
    /// The new total.
    new_capacity: Count,
    plan_id: Option<Label>,
    product_slug: Option<Label>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct ProrationCheckout {
    /// The change, also where nothing is due. The SDKs declare that it may be null, and one throws if it is.
    proration_id: Option<Uuid>,
    checkout_url: Option<String>,
    invoice_id: Option<Uuid>,
    requires_payment: bool,
    /// In the currency's minor unit: 1750 is 17.50.
    proration_amount: i64,
    currency: &'static str,
    proration_details: ProrationDetails,
    message: &'static str,
}

#[derive(Serialize, ToSchema)]
struct ProrationDetails {
    amount: Dec,
    #[serde(flatten)]
    working: Working,
}

/// Buy more seats
///
/// The capacity rises when the payment is confirmed.
#[utoipa::path(post, path = "/capacity/proration-checkout", security(("bearer" = []), ("service" = [])), params(WhichProduct), request_body = BuySeats, responses((status = 200, body = ProrationCheckout)))]
async fn proration_checkout(
    app: App,
    ServerKey(caller): ServerKey,
    Params(product): Params<WhichProduct>,
    Body(body): Body<BuySeats>,
) -> Answer<ProrationCheckout> {
    let tenant = body.external_tenant_id.or(body.requesting_entity_id).or(body.requesting_tenant_id);
    let tenant = tenant.ok_or(Failure::Required("externalTenantId".to_owned()))?;
    let selector = product.seats_of(tenant, body.product_slug)?.on_plan(body.plan_id.given());
    let paying =
        Paying { success_url: body.success_url.given(), cancel_url: body.cancel_url.given(), ..Paying::default() };
    let request = ChangeRequest { target: more_seats(body.new_capacity.0), quote: None, paying };

    let submitted = app.changes.submit(&caller, &selector, &request).await?;
    let checkout_url = Failure::unless_paid(submitted.progress()?)?;

    let change = submitted.change()?;
    let requires_payment = checkout_url.is_some();
    let due = change.quote.settlement.due_now;

    answer(ProrationCheckout {
        proration_id: Some(change.id.0),
        checkout_url,
        invoice_id: change.invoice.filter(|_| requires_payment).map(|id| id.0),
        requires_payment,
        proration_amount: due.minor(),
        currency: due.currency().code(),
        proration_details: ProrationDetails {
            amount: due.into(),
            working: Working::of(&submitted.account, change.subscription, &change.quote)?,
        },
        message: if requires_payment {
            "The seats are added once the payment is confirmed."
        } else {
            "Nothing is due now, and the seats have been added."
        },
    })
}
