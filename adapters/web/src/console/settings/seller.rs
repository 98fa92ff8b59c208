//! The merchant as its invoices name it, and as its tax office knows it.

use std::collections::BTreeMap;

use axum::http::StatusCode;
use axum::response::IntoResponse;
use maud::html;
use prorata_domain::catalog::{Amount, TaxTreatment};
use prorata_domain::merchant::{Merchant, Preferences};
use prorata_domain::money::decimal;
use prorata_domain::{Error, Invalid, input};

use crate::console::{frame, heading_below};
use crate::form::Fields;
use crate::layout::{Tone, notice};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(in crate::console) const HERE: &str = "/console/settings/seller";
const TITLE: &str = "Seller and tax";

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let tax = &merchant.preferences.seller_tax;
    let rates: Vec<_> = tax.exchange_rates.iter().map(|(currency, rate)| format!("{currency} {}", rate.0)).collect();

    let fields = Fields::of_party(&merchant.preferences.seller)
        .with("tax_exempt_reason", tax.exempt_reason.clone().unwrap_or_default())
        .with("eu_small_seller", if tax.is_eu_small_seller { "yes" } else { "" })
        .with("exchange_rates", rates.join("; "));

    page(&app, &session, &merchant, &fields, None).await
}

pub(in crate::console) async fn save(app: App, session: Signed, fields: Fields) -> Shown {
    let saved = app.merchants.configure(&session.caller, |_, preferences| Ok(apply(&fields, preferences)?)).await;

    match saved {
        Ok(_) => Ok(tell(HERE, Ok::<_, Trouble>("New invoices will say so."))),
        Err(refused @ Error::Invalid(_)) => {
            let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
            let again = page(&app, &session, &merchant, &fields, Some(Trouble(refused))).await?;

            Ok((StatusCode::UNPROCESSABLE_ENTITY, again).into_response())
        }
        Err(other) => Err(other.into()),
    }
}

fn apply(fields: &Fields, to: &mut Preferences) -> Result<(), Invalid> {
    let seller = &mut to.seller;
    seller.name = fields.text("name")?;
    seller.email = input::email("email", Some(fields.raw("email")))?;
    seller.address = input::paragraph("address", Some(fields.raw("address")))?;
    seller.postal_code = fields.text("postal_code")?;
    seller.city = fields.text("city")?;
    seller.region = fields.text("region")?;
    seller.country = fields.text("country")?.map(|country| input::country("country", &country)).transpose()?;
    seller.tax_id = fields.text("tax_id")?;
    seller.registration_number = fields.text("registration_number")?;

    let tax = &mut to.seller_tax;
    tax.exempt_reason = fields.text("tax_exempt_reason")?;
    tax.is_eu_small_seller = fields.has("eu_small_seller");

    tax.set_exchange_rates(&exchange_rates(fields.raw("exchange_rates"))?)
}

/// Reads `USD 0.92; GBP 1.17`.
fn exchange_rates(typed: &str) -> Result<BTreeMap<String, Amount>, Invalid> {
    let field = "exchange_rates";
    let mut rates = BTreeMap::new();

    for pair in typed.split(';').map(str::trim).filter(|pair| !pair.is_empty()) {
        let unpaired = || Invalid::new(field, "are not pairs; write them like USD 0.92; GBP 1.17");
        let (currency, rate) = pair.split_once(' ').ok_or_else(unpaired)?;

        rates.insert(currency.to_owned(), Amount(decimal(field, rate)?));
    }

    Ok(rates)
}

async fn page(app: &App, session: &Session, merchant: &Merchant, fields: &Fields, refused: Option<Trouble>) -> Shown {
    let form = html! {
        (fields.text_input("name", "Name on invoices", "Leave it empty for the merchant's name"))
        (fields.text_input("email", "Email", ""))
        (fields.address_inputs())
        (fields.text_input("tax_id", "Tax id", "Your VAT id in the EU, or your PAN in Nepal"))
        (fields.text_input("registration_number", "Registration number", "In your register of companies"))
        (fields.text_input("tax_exempt_reason", "Reason for charging no tax", "Only if you are exempt. Nobody is then taxed, and invoices say this"))
        (fields.checkbox("eu_small_seller", "We sell under €10,000 a year to consumers in other EU states"))
        (fields.text_input("exchange_rates", "Exchange rates", "What one unit is worth in your own currency, such as USD 0.92; GBP 1.17"))
        button #save .primary { "Save" }
    };

    let content = html! {
        (heading_below(super::general::HERE, "Settings", TITLE))
        @if let Some(refused) = refused { (notice(Tone::Bad, refused.sentence())) }
        @if merchant.catalog.billing.tax_treatment == TaxTreatment::ByCountry {
            (notice(Tone::Plain, html! { span { "Tax goes by the customer's country alone. For reverse charge and exemptions, set " code { "billing.tax_treatment" } " to " code { "by_seller" } " in the catalog." } }))
        }
        section.card.form { (session.form(HERE, form)) }
    };

    frame(app, session, "Settings", TITLE, content).await
}
