//! Sending a tenant to pay: for a first purchase, or for a renewal that no card pays.

use prorata_domain::access::Caller;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::calendar::Interval;
use prorata_domain::customer::BillingOwner;
use prorata_domain::input::ExternalId;
use prorata_domain::payment::{Paying, ProviderName};
use prorata_domain::subscription::{Purchase, RenewalLink, Started};
use prorata_domain::{Missing, Result};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::envelope::{Answer, answer, answer_with};
use super::keys::{SecretKey, ServerKey};
use super::tenants::{ensure, lookup};
use crate::failure::Failure;
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Count, CurrencyCode, Email, Given, Id, Label, Meta, Num, Text, Url};

pub(super) fn routes() -> Routes {
    mount!(checkout, renew)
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

impl CheckoutStarted {
    fn of_start(started: &Started, success_url: Option<String>) -> Result<Self, Failure> {
        let subscription = started.subscription()?;
        let submitted = started.change().ok_or(Missing::Change)?;
        let change = submitted.change()?;

        let pay_at = Failure::unless_paid(submitted.progress()?)?;
        let session = change.payment.and_then(|id| started.account.payments.get(id).ok()?.reference.clone());

        Ok(Self {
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
        })
    }

    fn of_renewal(link: RenewalLink, named: Option<ProviderName>, success_url: Option<String>) -> Self {
        Self {
            subscription_id: link.subscription.id.0,
            session_id: reference_of(&link).to_string(),
            checkout_url: link.pay_url,
            error: None,
            plan_name: link.subscription.terms.plan_name,
            is_free: false,
            provider: named.or(link.subscription.provider).map(|provider| provider.to_string()),
            amount: link.amount.into(),
            currency: link.amount.currency().code(),
            success_url,
        }
    }
}

fn reference_of(link: &RenewalLink) -> Uuid {
    link.invoice.map_or(link.subscription.id.0, |invoice| invoice.0)
}

fn paying(app: &App, provider: Option<String>, success_url: Option<Url>, cancel_url: Option<Url>) -> Result<Paying> {
    let provider = provider.map(|name| app.merchants.providers().named("provider", &name)).transpose()?;

    Ok(Paying {
        provider: provider.map(|known| known.profile().name.clone()),
        success_url: success_url.given(),
        cancel_url: cancel_url.given(),
        ..Paying::default()
    })
}

/// Start a subscription
///
/// It is pending until it is paid. If the tenant has these very terms and their renewal is unpaid, the reply leads to
/// that invoice, and nothing new is issued.
#[utoipa::path(post, path = "/checkout", security(("bearer" = []), ("service" = [])), request_body = StartCheckout, responses((status = 201, body = CheckoutStarted)))]
async fn checkout(app: App, ServerKey(caller): ServerKey, Body(body): Body<StartCheckout>) -> Answer<CheckoutStarted> {
    let purchase = Purchase {
        plan: body.plan_id.0,
        interval: body.interval.map(Into::into),
        currency: body.currency.given(),
        seats: body.total_capacity_units.or(body.quantity).given(),
        paying: paying(&app, body.provider.given(), body.success_url, body.cancel_url)?,
        trial_needs_card: true,
        metadata: body.metadata.given().unwrap_or_default(),
        ..Purchase::default()
    };
    let merchant = app.merchants.get(caller.merchant()).await?.merchant;
    let success_url = purchase.paying.success_url.as_ref().or(merchant.preferences.success_url.as_ref());
    let success_url = success_url.map(|url| url.as_str().to_owned());

    let named = body.external_tenant_id.or(body.requesting_tenant_id).given();
    let user = body.external_user_id.or(body.requesting_user_id).given();
    let id = named.clone().or(user).ok_or(Failure::Required("externalTenantId".to_owned()))?;
    let tenant = Locator::External(id.clone());

    // A plan that is archived still renews, so this comes before the plan is looked for.
    if lookup(&app, &caller, id.clone()).await?.is_some()
        && let Some(link) = app.subscriptions.renewal_link_in_place_of(&caller, &tenant, &purchase).await?
    {
        return answer_with(201, CheckoutStarted::of_renewal(link, purchase.paying.provider, success_url));
    }

    // No tenant is created for a plan that cannot be bought.
    merchant.catalog.plan_on_sale(&purchase.plan)?.price(purchase.currency, purchase.interval)?;
    let email = body.user_email.given();
    if named.is_none() {
        let owner = BillingOwner { user: id.clone(), email: email.clone(), name: body.user_name.given() };
        ensure(&app, &caller, &id, owner.name.clone(), Some(owner)).await?;
    }
    keep_first_email(&app, &caller, id, email).await?;

    let started = app.subscriptions.start(&caller, &tenant, &purchase).await?;
    answer_with(201, CheckoutStarted::of_start(&started, success_url)?)
}

/// The payer's email becomes the tenant's, unless it has one.
async fn keep_first_email(app: &App, caller: &Caller, tenant: ExternalId, email: Option<String>) -> Result<()> {
    let tenant = Locator::External(tenant);
    if email.is_none() || app.customers.account(caller, &tenant).await?.customer.profile.email.is_some() {
        return Ok(());
    }

    let set_email = app.customers.update(caller, &tenant, |profile| {
        profile.email = email;
        Ok(())
    });

    set_email.await.map(drop)
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct RenewForTenant {
    external_tenant_id: Option<Id>,
    /// For a tenant who is one user.
    external_user_id: Option<Id>,
    /// It must take the subscription's currency. The page offers every provider that does.
    provider: Text,
    product_slug: Option<Label>,
    /// The length of one period, if it is given.
    period_months: Option<Count>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct RenewalOffered {
    checkout_url: String,
    /// Null where nothing is overdue, and the page pays the next renewal ahead.
    invoice_id: Option<Uuid>,
    /// The invoice's id, or else the subscription's.
    #[serde(rename = "ref")]
    reference: Uuid,
}

/// Get the page at which a tenant pays a renewal
#[utoipa::path(post, path = "/subscriptions/renew", request_body = RenewForTenant, responses((status = 200, body = RenewalOffered)))]
async fn renew(app: App, SecretKey(caller): SecretKey, Body(body): Body<RenewForTenant>) -> Answer<RenewalOffered> {
    let tenant = body.external_tenant_id.or(body.external_user_id).given();
    let tenant = tenant.ok_or(Failure::Required("externalTenantId".to_owned()))?;
    let selector = Selector::of(tenant).in_family(body.product_slug.given()).about_payment();
    let paying = paying(&app, Some(body.provider.0), body.success_url, body.cancel_url)?;

    let link = app.subscriptions.renewal_link(&caller, &selector, &paying, body.period_months.given()).await?;

    answer(RenewalOffered {
        reference: reference_of(&link),
        invoice_id: link.invoice.map(|invoice| invoice.0),
        checkout_url: link.pay_url,
    })
}
