//! A first purchase, and the invoices that follow.

use prorata_domain::Missing;
use prorata_domain::account::Locator;
use prorata_domain::calendar::Interval;
use prorata_domain::customer::BillingOwner;
use prorata_domain::history::Filter;
use prorata_domain::invoice::{Invoice, InvoiceKind, InvoiceStatus};
use prorata_domain::link::Linked;
use prorata_domain::payment::Paying;
use prorata_domain::subscription::Purchase;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::envelope::{Answer, answer, answer_with};
use super::keys::ServerKey;
use super::tenants::{ensure, lookup};
use crate::failure::Failure;
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Count, CurrencyCode, Dec, Email, Given, Id, Label, Meta, Millis, Num, Params, Text, Url};

pub(super) fn routes() -> Routes {
    mount!(checkout, invoices)
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct StartCheckout {
    /// A plan's UUID or key.
    plan_id: Text,
    external_tenant_id: Option<Id>,
    /// An older name for `externalTenantId`.
    requesting_tenant_id: Option<Id>,
    /// Without a tenant, the user is the tenant, and is created if new.
    external_user_id: Option<Id>,
    /// An older name for `externalUserId`.
    requesting_user_id: Option<Id>,
    provider: Option<Label>,
    currency: Option<CurrencyCode>,
    /// That of the currency's first price by default.
    interval: Option<Cycle>,
    #[serde(alias = "totalCapcityUnits")]
    total_capacity_units: Option<Count>,
    /// An older name for `totalCapacityUnits`.
    quantity: Option<Count>,
    user_email: Option<Email>,
    user_name: Option<Label>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
    metadata: Option<Meta>,
}

/// An interval as `allPrices` names it. The native API's name is read too.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = CheckoutInterval)]
enum Cycle {
    #[serde(alias = "week")]
    Weekly,
    #[serde(alias = "month")]
    Monthly,
    #[serde(alias = "quarter")]
    Quarterly,
    #[serde(alias = "year")]
    Yearly,
}

impl From<Cycle> for Interval {
    fn from(cycle: Cycle) -> Self {
        match cycle {
            Cycle::Weekly => Self::Week,
            Cycle::Monthly => Self::Month,
            Cycle::Quarterly => Self::Quarter,
            Cycle::Yearly => Self::Year,
        }
    }
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct CheckoutStarted {
    subscription_id: Uuid,
    /// Where nothing is to be paid, the success URL.
    checkout_url: String,
    session_id: String,
    error: Option<String>,
    plan_name: String,
    is_free: bool,
    provider: Option<String>,
    amount: Num,
    currency: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    success_url: Option<String>,
}

/// Start a subscription; it is pending until paid
#[utoipa::path(post, path = "/checkout", security(("bearer" = []), ("service" = [])), request_body = StartCheckout, responses((status = 201, body = CheckoutStarted)))]
async fn checkout(app: App, ServerKey(caller): ServerKey, Body(body): Body<StartCheckout>) -> Answer<CheckoutStarted> {
    let named = body
        .provider
        .given()
        .map(|name| app.merchants.providers().named("provider", &name).map(|it| it.profile().name.clone()));
    let paying = Paying {
        provider: named.transpose()?,
        success_url: body.success_url.given(),
        cancel_url: body.cancel_url.given(),
        ..Paying::default()
    };
    let merchant = app.merchants.get(caller.merchant()).await?.merchant;
    merchant
        .catalog
        .plan_on_sale(&body.plan_id.0)?
        .price(body.currency.clone().given(), body.interval.map(Into::into))?;
    let email = body.user_email.given();
    let name = body.user_name.given();
    let tenant = match (
        body.external_tenant_id.or(body.requesting_tenant_id).given(),
        body.external_user_id.or(body.requesting_user_id).given(),
    ) {
        (Some(tenant), _) => tenant,
        (None, Some(user)) => ensure(
            &app,
            &caller,
            &user,
            name.clone(),
            Some(BillingOwner { user: user.clone(), email: email.clone(), name }),
        )
        .await
        .map(|()| user)?,
        (None, None) => return Err(Failure::Required("externalTenantId".to_owned())),
    };
    let known = lookup(&app, &caller, tenant.clone()).await?.ok_or(Missing::Customer)?;
    let tenant = Locator::External(tenant);

    if email.is_some() && known.customer.profile.email.is_none() {
        app.customers
            .update(&caller, &tenant, |profile| {
                profile.email = email;
                Ok(())
            })
            .await?;
    }
    let success_url =
        paying.success_url.as_ref().or(merchant.preferences.success_url.as_ref()).map(|url| url.as_str().to_owned());
    let purchase = Purchase {
        plan: body.plan_id.0,
        interval: body.interval.map(Into::into),
        currency: body.currency.given(),
        seats: body.total_capacity_units.or(body.quantity).given(),
        paying,
        trial_needs_card: true,
        metadata: body.metadata.given().unwrap_or_default(),
        ..Purchase::default()
    };
    let started = app.subscriptions.start(&caller, &tenant, &purchase).await?;
    let submitted = started.change().ok_or(Missing::Change)?;
    let subscription = started.subscription()?;
    let pay_at = Failure::unless_paid(submitted.progress()?)?;
    let change = submitted.change()?;
    let session = change.payment.and_then(|id| started.account.payments.get(id).ok()?.reference.clone());
    answer_with(
        201,
        CheckoutStarted {
            subscription_id: subscription.id.0,
            session_id: pay_at.as_ref().map(|_| session.unwrap_or(change.id.to_string())).unwrap_or_default(),
            checkout_url: pay_at.or(success_url.clone()).unwrap_or_default(),
            error: None,
            plan_name: subscription.terms.plan_name.clone(),
            is_free: subscription.terms.price.is_free(),
            provider: change.provider.as_ref().or(subscription.provider.as_ref()).map(ToString::to_string),
            amount: change.quote.settlement.due_now.into(),
            currency: subscription.currency().code(),
            success_url,
        },
    )
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhoseInvoices {
    external_tenant_id: Id,
}

#[derive(Serialize, ToSchema)]
struct TenantInvoices {
    invoices: Vec<TenantInvoice>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TenantInvoice {
    id: Uuid,
    invoice_number: String,
    /// `subscription`, `renewal`, `proration` or `addon`.
    invoice_type: &'static str,
    /// `pending`, `paid` or `void`.
    status: &'static str,
    total_amount: Dec,
    currency: &'static str,
    issued_at: Millis,
    due_date: Millis,
    paid_at: Option<Millis>,
    period_start: Millis,
    period_end: Millis,
    payment_provider: String,
    plan_name: String,
    hosted_invoice_url: String,
    invoice_pdf: String,
}

/// List a tenant's invoices, newest first
#[utoipa::path(get, path = "/billing/invoices", security(("bearer" = []), ("service" = [])), params(WhoseInvoices), responses((status = 200, body = TenantInvoices)))]
async fn invoices(
    app: App,
    ServerKey(caller): ServerKey,
    Params(whose): Params<WhoseInvoices>,
) -> Answer<TenantInvoices> {
    let merchant = app.merchants.get(caller.merchant()).await?.merchant;
    let view = |it: &Invoice| TenantInvoice {
        id: it.id.0,
        invoice_number: it.number(),
        invoice_type: match it.kind {
            InvoiceKind::CreditPack => "addon",
            InvoiceKind::Final => "proration",
            kind => kind.into(),
        },
        status: if it.is_open() { "pending" } else { it.status.into() },
        total_amount: it.totals.total.into(),
        currency: it.currency().code(),
        issued_at: Millis(it.issued_at),
        due_date: Millis(it.due_at),
        paid_at: it.closed_at.filter(|_| it.status == InvoiceStatus::Paid).map(Millis),
        period_start: Millis(it.period().map_or(it.issued_at, |period| period.start)),
        period_end: Millis(it.period().map_or(it.issued_at, |period| period.end)),
        payment_provider: it
            .provider
            .as_ref()
            .filter(|name| !name.is_external())
            .map_or("manual".to_owned(), ToString::to_string),
        plan_name: it.plan_name.clone(),
        hosted_invoice_url: app.links.pay(&merchant, Linked::Invoice(it.id)),
        invoice_pdf: app.links.pdf(&merchant, Linked::Invoice(it.id)),
    };
    let own = Filter { customer: Some(whose.external_tenant_id.0), ..Filter::default() };
    answer(TenantInvoices {
        invoices: app
            .history
            .all(own, |filter| app.history.invoices(&caller, filter))
            .await?
            .iter()
            .map(view)
            .collect(),
    })
}
