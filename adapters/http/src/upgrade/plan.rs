//! Previewing an upgrade, and paying for it with a saved card.

use prorata_domain::account::Selector;
use prorata_domain::change::ChangeRequest;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::quote::{Intent, Target};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::request::{Cycle, Organization};
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::native::LineView;
use crate::wire::{Body, Count, Given, Label, Num, Params, Text};

pub(super) fn routes() -> Routes {
    mount!(preview, upgrade)
}

#[derive(Deserialize, ToSchema, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct Upgrade {
    new_plan: Text,
    /// The new total.
    new_seats: Count,
    #[param(inline)]
    new_cycle: Cycle,
    /// Required when something is due.
    payment_method_id: Option<Label>,
    /// A preview's token.
    quote: Option<String>,
}

impl Upgrade {
    fn parse(self, Organization(customer): Organization) -> (Selector, ChangeRequest) {
        let selector = Selector::of(customer).in_family_of(&self.new_plan.0);
        let target = Target {
            plan: Some(self.new_plan.0),
            interval: Some(self.new_cycle.into()),
            seats: Some(self.new_seats.0),
            intent: Intent::Upgrade,
            ..Target::default()
        };
        let paying = Paying {
            collection: Collection::SavedCard,
            method: self.payment_method_id.given(),
            must_name_method: true,
            ..Paying::default()
        };
        (selector, ChangeRequest { target, quote: self.quote, paying })
    }
}

#[derive(Serialize, ToSchema)]
struct Success<T> {
    success: bool,
    data: T,
}

#[derive(Serialize, ToSchema)]
struct Done {
    success: bool,
    message: &'static str,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct UpgradePreview {
    /// After tax and balance; never negative.
    amount_due_today: Num,
    currency: &'static str,
    credit: Num,
    charge: Num,
    tax: Num,
    days_remaining: i64,
    days_in_period: i64,
    lines: Vec<LineView>,
    quote: String,
}

/// Price an upgrade
///
/// Nothing is written.
#[utoipa::path(get, path = "/v1/billing/upgrade/preview", params(Upgrade), responses((status = 200, body = Success<UpgradePreview>)))]
async fn preview(
    app: App,
    Auth(caller): Auth,
    customer: Organization,
    Params(query): Params<Upgrade>,
) -> Reply<Success<UpgradePreview>> {
    let (selector, request) = query.parse(customer);
    let preview = app.changes.preview(&caller, &selector, &request.target).await?;
    let quote = &preview.quote;
    let days = preview.account.days_left(preview.subscription, preview.quote.effective_at)?;
    let data = UpgradePreview {
        amount_due_today: quote.settlement.due_now.into(),
        currency: quote.currency().code(),
        credit: quote.credit.into(),
        charge: quote.charge.into(),
        tax: quote.tax.into(),
        days_remaining: days.remaining,
        days_in_period: days.total,
        lines: quote.lines.iter().map(LineView::from).collect(),
        quote: preview.token,
    };
    reply(Success { success: true, data })
}

/// Charge a saved card, and upgrade at once
#[utoipa::path(post, path = "/v1/billing/upgrade", request_body = Upgrade, responses((status = 200, body = Done)))]
async fn upgrade(app: App, Auth(caller): Auth, customer: Organization, Body(body): Body<Upgrade>) -> Reply<Done> {
    let (selector, request) = body.parse(customer);
    match Failure::unless_paid(app.changes.submit(&caller, &selector, &request).await?.progress()?)? {
        Some(checkout) => Err(Failure::NeedsHolder(checkout)),
        None => reply(Done { success: true, message: "Subscription upgraded successfully!" }),
    }
}
