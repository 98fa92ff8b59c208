//! The upgrade API, compatible with Nyota Imara billing: preview, then pay by saved card.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use prorata_domain::access::Permission;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::calendar::Interval;
use prorata_domain::change::ChangeRequest;
use prorata_domain::customer::PaymentMethod;
use prorata_domain::input::ExternalId;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::quote::{Intent, Target};
use prorata_domain::subscription::Cancel;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use crate::failure::Failure;
use crate::gate::{Api, Auth, Description};
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::native::LineView;
use crate::problem::{Problem, Refused};
use crate::wire::{Body, Count, Given, Label, Num, Params, Text, add_parameter};

const CUSTOMER_HEADER: &str = "X-Organization-Id";

pub(crate) struct UpgradeApi;

impl Api for UpgradeApi {
    fn refuse(&self, failure: &Failure, problem: Problem) -> Refused {
        let problem = problem.renaming(&[
            ("plan", "newPlan"),
            ("seats", "newSeats"),
            ("interval", "newCycle"),
            ("payment_method", "paymentMethodId"),
        ]);
        let checkout_url = if let Failure::NeedsHolder(url) = failure { Some(url.clone()) } else { None };
        let status = problem.status_with_400();
        let envelope = UpgradeFailure { success: false, error: problem.detail, code: problem.code, checkout_url };

        Refused::new(status, &envelope.code, &envelope)
    }

    fn description(&self) -> Description {
        Description { refusal: "UpgradeFailure", refusal_media_type: "application/json" }
    }

    fn customer_header(&self) -> Option<&'static str> {
        Some(CUSTOMER_HEADER)
    }

    fn complete_operation(&self, operation: &mut serde_json::Value) {
        add_parameter(operation, CUSTOMER_HEADER, "header", true);
    }
}

pub(crate) fn routes() -> Routes {
    mount!(preview, upgrade, methods, cancel)
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct UpgradeFailure {
    success: bool,
    error: String,
    code: String,
    /// Completes the same change, where the bank wants the holder to authenticate.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    checkout_url: Option<String>,
}

/// The customer that `X-Organization-Id` names.
struct Organization(ExternalId);

impl<S: Sync> FromRequestParts<S> for Organization {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        let given = head.headers.get(CUSTOMER_HEADER).map(|value| String::from_utf8_lossy(value.as_bytes()));
        Ok(Self(ExternalId::parse(CUSTOMER_HEADER, &given.unwrap_or_default())?))
    }
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Cycle {
    Monthly,
    Yearly,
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
        let interval = match self.new_cycle {
            Cycle::Monthly => Interval::Month,
            Cycle::Yearly => Interval::Year,
        };
        let target = Target {
            plan: Some(self.new_plan.0),
            interval: Some(interval),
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

/// Price an upgrade; nothing is written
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

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct BillingMethod {
    id: Uuid,
    /// `card` or `mobile_money`.
    #[serde(rename = "type")]
    kind: &'static str,
    brand: Option<String>,
    last4: Option<String>,
    is_default: bool,
}

#[derive(Serialize, ToSchema)]
struct BillingMethods {
    success: bool,
    data: Vec<BillingMethod>,
}

/// List the organization's payment methods
#[utoipa::path(get, path = "/v1/billing/methods", responses((status = 200, body = BillingMethods)))]
async fn methods(app: App, Auth(caller): Auth, Organization(id): Organization) -> Reply<BillingMethods> {
    let any_of = [Permission::SwitchPlan, Permission::PaymentMethods, Permission::Read];
    let customer = app.customers.account_for(&caller, &Locator::External(id), &any_of).await?.customer;
    let view = |method: &PaymentMethod| BillingMethod {
        id: method.id.0,
        kind: if method.card().is_some() { "card" } else { "mobile_money" },
        brand: method.card().map_or(Some(method.provider.to_string()), |card| card.brand.clone()),
        last4: method.card().and_then(|card| card.last4.clone()),
        is_default: customer.default_method == Some(method.id),
    };
    reply(BillingMethods { success: true, data: customer.methods.iter().map(view).collect() })
}

/// Cancel at the period's end
#[utoipa::path(post, path = "/v1/billing/cancel", responses((status = 200, body = Done)))]
async fn cancel(app: App, Auth(caller): Auth, Organization(id): Organization) -> Reply<Done> {
    let account = app.customers.account_for(&caller, &Locator::External(id.clone()), &[Permission::Cancel]).await?;
    let id = Selector::of(id).pick(&account)?.id;
    let ending = app.subscriptions.cancel(&caller, id, &Cancel::default()).await?.subscriptions.get(id)?.is_ending();
    reply(Done {
        success: true,
        message: if ending { "The subscription ends with this period." } else { "The subscription has ended." },
    })
}
