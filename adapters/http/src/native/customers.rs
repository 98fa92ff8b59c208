//! Customers, with all that a merchant may say about one.

use std::collections::BTreeMap;

use prorata_domain::account::Locator;
use prorata_domain::catalog::Amount;
use prorata_domain::credit::Strategy;
use prorata_domain::customer::{Customer, Profile};
use prorata_domain::input::Metadata;
use prorata_domain::tax::{TaxIdStatus, VatCheck};
use prorata_domain::{Invalid, input};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::{List, Listing};
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{
    Body, Count, Country, Days, Dec, Email, Figure, Given, Id, Label, Meta, Paragraph, Params, Path, Time, ZoneName,
    present, set,
};

const MOST_OVERRIDES: usize = 200;

pub(super) fn routes() -> Routes {
    mount!(create, list, read, edit, write_off_overpaid)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Customer)]
pub(super) struct CustomerView {
    id: Uuid,
    external_id: String,
    name: Option<String>,
    email: Option<String>,
    address: Option<String>,
    postal_code: Option<String>,
    city: Option<String>,
    region: Option<String>,
    country: Option<String>,
    tax_id: Option<String>,
    /// Null without a tax id. A well-formed VAT id counts unless it is `invalid`.
    tax_id_status: Option<TaxIdStatus>,
    /// What VIES has said of it, under `by_seller`.
    tax_id_check: Option<TaxIdCheck>,
    tax_exempt: bool,
    tax_exempt_reason: Option<String>,
    timezone: Option<String>,
    payment_terms_days: u32,
    metadata: Metadata,
    icon: Option<String>,
    settings: Option<Metadata>,
    quarantined: bool,
    verified: bool,
    overrides: OverridesView,
    billing_strategy: Strategy,
    overage_cap_amount: Option<Amount>,
    auto_recharge_enabled: bool,
    auto_recharge_trigger: Option<u32>,
    auto_recharge_amount: Option<u32>,
    /// By currency; positive when owed to the customer.
    balances: BTreeMap<&'static str, Dec>,
    /// What an earlier release gave back to them twice, by currency. The audit names it until it is written off.
    overpaid: BTreeMap<&'static str, Dec>,
    /// The customer's id at each provider that keeps one.
    provider_ids: BTreeMap<String, String>,
    created_at: Time,
    updated_at: Time,
}

#[derive(Serialize, ToSchema)]
struct TaxIdCheck {
    /// When it last answered.
    checked_at: Option<Time>,
    /// The id's holder, where their state tells.
    name: Option<String>,
    address: Option<String>,
    /// The proof of the request. VIES gives one only to a seller with a VAT id.
    consultation_number: Option<String>,
    /// Why the latest request got no answer. It is made again by itself.
    problem: Option<String>,
}

impl From<&VatCheck> for TaxIdCheck {
    fn from(check: &VatCheck) -> Self {
        let answer = check.answer.as_ref();

        Self {
            checked_at: check.answered_at.map(Time),
            name: answer.and_then(|answer| answer.name.clone()),
            address: answer.and_then(|answer| answer.address.clone()),
            consultation_number: answer.and_then(|answer| answer.consultation_number.clone()),
            problem: check.problem.clone(),
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Overrides)]
struct OverridesView {
    seats: Option<u32>,
    features: BTreeMap<String, bool>,
    limits: BTreeMap<String, u64>,
    credits: BTreeMap<String, u32>,
}

pub(super) fn view(customer: &Customer) -> CustomerView {
    let Profile {
        overrides,
        credit_policy: policy,
        name,
        email,
        address,
        postal_code,
        city,
        region,
        country,
        tax_id,
        tax_exempt_reason,
        metadata,
        icon,
        settings,
        ..
    } = customer.profile.clone();
    CustomerView {
        id: customer.id.0,
        external_id: customer.external_id.to_string(),
        name,
        email,
        address,
        postal_code,
        city,
        region,
        country,
        tax_id,
        tax_id_status: customer.tax_id_status(),
        tax_id_check: customer.vat_check.as_ref().map(TaxIdCheck::from),
        tax_exempt_reason,
        metadata,
        icon,
        settings,
        tax_exempt: customer.profile.tax_exempt,
        timezone: customer.profile.timezone.as_ref().map(|zone| zone.name().to_owned()),
        payment_terms_days: customer.profile.payment_terms_days,
        quarantined: customer.profile.quarantined,
        verified: customer.profile.verified,
        overrides: OverridesView {
            seats: overrides.seats,
            features: overrides.features,
            limits: overrides.limits,
            credits: overrides.credits,
        },
        billing_strategy: policy.strategy,
        overage_cap_amount: policy.overage_cap,
        auto_recharge_enabled: policy.recharge_enabled,
        auto_recharge_trigger: policy.recharge_trigger,
        auto_recharge_amount: policy.recharge_credits,
        balances: customer.balances.iter().map(|balance| (balance.currency().code(), Dec::from(*balance))).collect(),
        overpaid: customer.overpaid.iter().map(|amount| (amount.currency().code(), Dec::from(*amount))).collect(),
        provider_ids: customer.provider_ids.iter().map(|(name, id)| (name.to_string(), id.clone())).collect(),
        created_at: Time(customer.created_at),
        updated_at: Time(customer.updated_at),
    }
}

/// An absent field is left as it is, and null clears one.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CustomerFields {
    /// Required for a new customer, and never changes.
    external_id: Option<Id>,
    #[serde(default, deserialize_with = "present")]
    name: Option<Label>,
    #[serde(default, deserialize_with = "present")]
    email: Option<Email>,
    #[serde(default, deserialize_with = "present")]
    address: Option<Paragraph>,
    #[serde(default, deserialize_with = "present")]
    postal_code: Option<Label>,
    #[serde(default, deserialize_with = "present")]
    city: Option<Label>,
    /// A state or province, by the code that the catalog's rates use.
    #[serde(default, deserialize_with = "present")]
    region: Option<Label>,
    #[serde(default, deserialize_with = "present")]
    country: Option<Country>,
    /// Under `by_seller`, one in the EU must be a VAT id, and one in Nepal a PAN.
    #[serde(default, deserialize_with = "present")]
    tax_id: Option<Label>,
    tax_exempt: Option<bool>,
    /// What their invoices say of the exemption.
    #[serde(default, deserialize_with = "present")]
    tax_exempt_reason: Option<Label>,
    /// Subscriptions that begin from now on count their periods in it.
    #[serde(default, deserialize_with = "present")]
    timezone: Option<Option<ZoneName>>,
    /// How many days they have to pay an invoice that is issued from now on, up to 365.
    #[serde(default, deserialize_with = "present")]
    payment_terms_days: Option<Option<Days>>,
    #[serde(default, deserialize_with = "present")]
    metadata: Option<Option<Meta>>,
    #[serde(default, deserialize_with = "present")]
    icon: Option<Paragraph>,
    #[serde(default, deserialize_with = "present")]
    settings: Option<Option<Meta>>,
    /// A quarantined customer cannot change a subscription.
    quarantined: Option<bool>,
    verified: Option<bool>,
    /// Replaces all of them.
    #[serde(default, deserialize_with = "present")]
    overrides: Option<Option<OverrideFields>>,
    billing_strategy: Option<Strategy>,
    #[serde(default, deserialize_with = "present")]
    overage_cap_amount: Option<Option<Figure>>,
    auto_recharge_enabled: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    auto_recharge_trigger: Option<Option<Count>>,
    /// Credits to buy.
    #[serde(default, deserialize_with = "present")]
    auto_recharge_amount: Option<Option<Count>>,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OverrideFields {
    /// The capacity of each subscription, at no charge.
    seats: Option<Count>,
    #[serde(default)]
    features: BTreeMap<String, bool>,
    #[serde(default)]
    limits: BTreeMap<String, u64>,
    /// Credits a period, by pool.
    #[serde(default)]
    credits: BTreeMap<String, u32>,
}

impl CustomerFields {
    fn apply(self, to: &mut Profile) -> Result<(), Invalid> {
        set(&mut to.name, self.name.map(|sent| sent.0));
        set(&mut to.email, self.email.map(|sent| sent.0));
        set(&mut to.address, self.address.map(|sent| sent.0));
        set(&mut to.postal_code, self.postal_code.map(|sent| sent.0));
        set(&mut to.city, self.city.map(|sent| sent.0));
        set(&mut to.region, self.region.map(|sent| sent.0));
        set(&mut to.country, self.country.map(|sent| sent.0));
        set(&mut to.tax_id, self.tax_id.map(|sent| sent.0));
        set(&mut to.tax_exempt, self.tax_exempt);
        set(&mut to.tax_exempt_reason, self.tax_exempt_reason.map(|sent| sent.0));
        set(&mut to.metadata, self.metadata.map(|sent| sent.given().unwrap_or_default()));
        set(&mut to.icon, self.icon.map(|sent| sent.0));
        set(&mut to.settings, self.settings.map(Given::given));
        set(&mut to.quarantined, self.quarantined);
        set(&mut to.verified, self.verified);
        set(&mut to.timezone, self.timezone.map(Given::given));
        if let Some(days) = self.payment_terms_days {
            to.set_payment_terms(days.given().unwrap_or(0))?;
        }
        let policy = &mut to.credit_policy;
        set(&mut policy.strategy, self.billing_strategy);
        set(&mut policy.overage_cap, self.overage_cap_amount.map(|sent| sent.given().map(Amount)));
        set(&mut policy.recharge_enabled, self.auto_recharge_enabled);
        set(&mut policy.recharge_trigger, self.auto_recharge_trigger.map(Given::given));
        set(&mut policy.recharge_credits, self.auto_recharge_amount.map(Given::given));
        if policy.overage_cap.is_some_and(|cap| cap.0.is_sign_negative()) {
            return Err(Invalid::new("overage_cap_amount", "is negative; send zero or more"));
        }
        let Some(sent) = self.overrides.map(Option::unwrap_or_default) else { return Ok(()) };
        let names: Vec<_> = sent.features.keys().chain(sent.limits.keys()).chain(sent.credits.keys()).collect();
        if names.len() > MOST_OVERRIDES {
            return Err(Invalid::new("overrides", format!("has too many entries; send at most {MOST_OVERRIDES}")));
        }
        names.into_iter().try_for_each(|name| input::text("overrides", name, 255).map(drop))?;
        let overrides = &mut to.overrides;
        overrides.seats = sent.seats.given();
        overrides.features = sent.features;
        overrides.limits = sent.limits;
        overrides.credits = sent.credits;

        Ok(())
    }
}

/// Create a customer
#[utoipa::path(post, path = "/customers", request_body = CustomerFields, responses((status = 201, body = CustomerView)))]
async fn create(app: App, Auth(caller): Auth, Body(mut body): Body<CustomerFields>) -> Created<CustomerView> {
    caller.require_merchant()?;
    let id = body.external_id.take().given().ok_or(Failure::Required("external_id".to_owned()))?;
    let mut profile = Profile::default();
    body.apply(&mut profile)?;
    created(view(&app.customers.create(&caller, id, profile).await?.customer))
}

/// List or search customers
#[utoipa::path(get, path = "/customers", params(Listing), responses((status = 200, body = List<CustomerView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<CustomerView>> {
    reply(List::of(app.history.customers(&caller, query.into()).await?, view))
}

/// Read a customer
#[utoipa::path(get, path = "/customers/{external_id}", responses((status = 200, body = CustomerView)))]
async fn read(app: App, Auth(caller): Auth, Path(Id(id)): Path<Id>) -> Reply<CustomerView> {
    reply(view(&app.customers.account(&caller, &Locator::External(id)).await?.customer))
}

/// Change a customer
#[utoipa::path(patch, path = "/customers/{external_id}", request_body = CustomerFields, responses((status = 200, body = CustomerView)))]
async fn edit(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Body(body): Body<CustomerFields>,
) -> Reply<CustomerView> {
    if body.external_id.as_ref().is_some_and(|sent| sent.0 != id) {
        return Err(Invalid::new("external_id", "never changes; leave it out").into());
    }
    reply(view(
        &app.customers.update(&caller, &Locator::External(id), |profile| Ok(body.apply(profile)?)).await?.customer,
    ))
}

/// Write off an overpayment
///
/// This is for what an earlier release gave back to a customer twice.
#[utoipa::path(post, path = "/customers/{external_id}/overpaid/write-off", responses((status = 200, body = CustomerView)))]
async fn write_off_overpaid(app: App, Auth(caller): Auth, Path(Id(id)): Path<Id>) -> Reply<CustomerView> {
    reply(view(&app.customers.write_off_overpaid(&caller, &Locator::External(id)).await?.customer))
}
