//! Merchants, their providers, and a sandbox's clock.

use std::collections::BTreeMap;

use prorata_domain::access::Caller;
use prorata_domain::invoice::Invoice;
use prorata_domain::merchant::{Colour, Logo, NewMerchant, Preferences, PublicAccess, StoredMerchant};
use prorata_domain::payment::{Mode, ProviderName};
use prorata_domain::{Error, Invalid};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::List;
use super::seller::{EditSeller, SellerView};
use crate::failure::Failure;
use crate::gate::{Auth, Operator};
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Given, Instant, Label, Path, Text, Time, Url, Whole, present, set};

const MOST_LISTED: u32 = 1000;

pub(super) fn routes() -> Routes {
    mount!(create, list, read, edit, connect, move_clock)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Merchant)]
struct MerchantView {
    id: Uuid,
    name: String,
    sandbox: bool,
    /// The time on the merchant's clock.
    now: Time,
    success_url: Option<String>,
    cancel_url: Option<String>,
    public_key_access: PublicAccess,
    seller: SellerView,
    invoice_prefix: String,
    next_invoice_number: Option<i64>,
    /// Such as `#3f4fd0`.
    brand_colour: Option<String>,
    has_logo: bool,
    /// The public pricing page, unless it is hidden.
    pricing_url: Option<String>,
    signup_url: Option<String>,
    /// Those that are connected, the default first.
    providers: Vec<String>,
    /// Where Stripe is to send its events.
    stripe_webhook_url: String,
}

async fn view(app: &App, stored: &StoredMerchant) -> Result<MerchantView, Failure> {
    let merchant = &stored.merchant;
    let preferences = &stored.merchant.preferences;

    Ok(MerchantView {
        id: merchant.id.0,
        name: merchant.name.clone(),
        sandbox: merchant.is_sandbox(),
        now: Time(app.merchants.now(stored).billing),
        success_url: preferences.success_url.as_ref().map(|url| url.as_str().to_owned()),
        cancel_url: preferences.cancel_url.as_ref().map(|url| url.as_str().to_owned()),
        public_key_access: preferences.public_key_access,
        seller: SellerView::of(merchant),
        invoice_prefix: preferences.invoice_prefix.as_deref().unwrap_or(Invoice::DEFAULT_PREFIX).to_owned(),
        next_invoice_number: app.merchants.next_invoice_number(&Caller::of(merchant.id)).await?,
        brand_colour: preferences.brand.colour.map(|colour| colour.to_string()),
        has_logo: preferences.brand.logo.is_some(),
        pricing_url: (!preferences.hides_pricing_page).then(|| app.links.pricing_page(merchant)),
        signup_url: preferences.signup_url.as_ref().map(|url| url.as_str().to_owned()),
        providers: merchant.providers().iter().map(ToString::to_string).collect(),
        stripe_webhook_url: format!("{}/webhooks/stripe/{}", app.links.base(), merchant.id),
    })
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CreateMerchant {
    name: Text,
    sandbox: Option<bool>,
    /// Where a sandbox's clock starts.
    now: Option<Instant>,
}

#[derive(Serialize, ToSchema)]
struct MerchantWithKeys {
    #[serde(flatten)]
    merchant: MerchantView,
    secret_key: String,
    public_key: String,
}

/// Create a merchant or a sandbox
///
/// Its keys are shown this once.
#[utoipa::path(post, path = "/merchants", security(("service" = [])), request_body = CreateMerchant, responses((status = 201, body = MerchantWithKeys)))]
async fn create(app: App, operator: Operator, Body(body): Body<CreateMerchant>) -> Created<MerchantWithKeys> {
    let new = NewMerchant { name: body.name.0, sandbox: body.sandbox.unwrap_or(false), now: body.now.given() };
    if operator.sandboxes_only && !new.sandbox {
        return Err(Error::Forbidden("this service key is limited to sandboxes; set `sandbox`".to_owned()).into());
    }
    let made = app.merchants.create(new).await?;
    let secret_key = made.secret_key.expose().to_owned();
    let public_key = made.public_key.expose().to_owned();

    created(MerchantWithKeys { merchant: view(&app, &made.merchant).await?, secret_key, public_key })
}

/// List the oldest thousand merchants
#[utoipa::path(get, path = "/merchants", security(("service" = [])), responses((status = 200, body = List<MerchantView>)))]
async fn list(app: App, operator: Operator) -> Reply<List<MerchantView>> {
    let mut merchants = Vec::new();
    for id in app.merchants.ids(operator.sandboxes_only.then_some(Mode::Test), MOST_LISTED).await? {
        merchants.push(view(&app, &app.merchants.get(id).await?).await?);
    }
    reply(List::whole(merchants))
}

/// Read the merchant's settings
#[utoipa::path(get, path = "/merchant", responses((status = 200, body = MerchantView)))]
async fn read(app: App, Auth(caller): Auth) -> Reply<MerchantView> {
    caller.require_merchant()?;
    reply(view(&app, &app.merchants.get(caller.merchant()).await?).await?)
}

#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = UpdateMerchant)]
struct EditMerchant {
    name: Option<Text>,
    #[serde(default, deserialize_with = "present")]
    success_url: Option<Option<Url>>,
    #[serde(default, deserialize_with = "present")]
    cancel_url: Option<Option<Url>>,
    #[serde(default, deserialize_with = "present")]
    default_provider: Option<Label>,
    public_key_access: Option<PublicAccess>,
    seller: Option<EditSeller>,
    /// What the numbers of new invoices begin with: up to 12 letters, digits and hyphens.
    #[serde(default, deserialize_with = "present")]
    invoice_prefix: Option<Label>,
    /// It only goes up. The numbers that it skips are the only gap that the audit allows.
    next_invoice_number: Option<Whole>,
    /// For pages, emails and PDFs, such as `#3f4fd0`.
    #[serde(default, deserialize_with = "present")]
    brand_colour: Option<Label>,
    /// A PNG file in base64, of at most 200 kB and 1,200 pixels either way.
    #[serde(default, deserialize_with = "present")]
    logo: Option<Option<String>>,
    /// Whether the public pricing page is served.
    pricing_page: Option<bool>,
    /// Where that page's buttons lead, with `plan`, `currency`, `interval` and `seats` added.
    #[serde(default, deserialize_with = "present")]
    signup_url: Option<Option<Url>>,
}

impl EditMerchant {
    fn apply(self, name: &mut String, to: &mut Preferences) -> Result<(), Invalid> {
        set(name, self.name.given());
        set(&mut to.success_url, self.success_url.map(Given::given));
        set(&mut to.cancel_url, self.cancel_url.map(Given::given));
        set(&mut to.default_provider, self.default_provider.map(|sent| sent.0.as_deref().map(ProviderName::new)));
        set(&mut to.public_key_access, self.public_key_access);
        set(&mut to.invoice_prefix, self.invoice_prefix.map(|sent| sent.0));

        let colour = self.brand_colour.map(|sent| sent.0.map(|text| Colour::parse("brand_colour", &text)).transpose());
        let logo = self.logo.map(|sent| sent.map(|text| Logo::from_base64("logo", &text)).transpose());
        set(&mut to.brand.colour, colour.transpose()?);
        set(&mut to.brand.logo, logo.transpose()?);
        set(&mut to.hides_pricing_page, self.pricing_page.map(|is_served| !is_served));
        set(&mut to.signup_url, self.signup_url.map(Given::given));

        self.seller.unwrap_or_default().apply(to)
    }
}

/// Change the merchant's settings
///
/// Null clears one.
#[utoipa::path(patch, path = "/merchant", request_body = EditMerchant, responses((status = 200, body = MerchantView)))]
async fn edit(app: App, Auth(caller): Auth, Body(body): Body<EditMerchant>) -> Reply<MerchantView> {
    let edit = |name: &mut String, preferences: &mut Preferences| Ok(body.clone().apply(name, preferences)?);
    let edited = match body.next_invoice_number {
        Some(Whole(next)) => app.merchants.configure_from_invoice(&caller, next, edit).await?,
        None => app.merchants.configure(&caller, edit).await?,
    };

    reply(view(&app, &edited).await?)
}

/// Connect a provider
///
/// `stripe` takes `secret_key` and `webhook_secret`, `khalti` takes `secret_key`, and `esewa` takes `product_code` and
/// `secret_key`. They are never read back.
#[utoipa::path(put, path = "/providers/{provider}", request_body = BTreeMap<String, String>, responses((status = 200, body = MerchantView)))]
async fn connect(
    app: App,
    Auth(caller): Auth,
    Path(provider): Path<Text>,
    Body(credentials): Body<BTreeMap<String, String>>,
) -> Reply<MerchantView> {
    reply(view(&app, &app.merchants.connect(&caller, &provider.0, credentials.into_iter().collect()).await?).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct MoveClock {
    now: Instant,
}

#[derive(Serialize, ToSchema)]
struct ClockMoved {
    now: Time,
}

/// Move a sandbox's clock
///
/// The reply comes once all the work that falls due is done.
#[utoipa::path(post, path = "/clock", request_body = MoveClock, responses((status = 200, body = ClockMoved)))]
async fn move_clock(app: App, Auth(caller): Auth, Body(body): Body<MoveClock>) -> Reply<ClockMoved> {
    app.jobs.advance_clock(&caller, body.now.0).await?;
    reply(ClockMoved { now: Time(body.now.0) })
}
