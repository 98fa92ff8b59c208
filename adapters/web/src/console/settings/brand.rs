//! The merchant's logo and colour, and its public pricing page.

use std::sync::Arc;

use axum::Extension;
use axum::response::Response;
use maud::html;
use prorata_domain::Invalid;
use prorata_domain::input::WebUrl;
use prorata_domain::merchant::{Colour, Logo, Preferences};

use super::frame;
use crate::form::Fields;
use crate::session::{Signed, tell};
use crate::upload::{BRAND, Uploaded};
use crate::{App, Shown, brand};

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let preferences = &merchant.preferences;
    let pricing_page = app.links.pricing_page(&merchant);

    let fields = Fields::default()
        .with("colour", preferences.brand.colour.map(|colour| colour.to_string()).unwrap_or_default())
        .with("signup_url", preferences.signup_url.as_ref().map_or("", WebUrl::as_str))
        .with("pricing_page", if preferences.hides_pricing_page { "" } else { "yes" });

    let form = html! {
        h2 { "Logo and colour" }
        p.quiet { "They are on the pricing page, the portal, the pay page, emails and PDFs." }
        @if preferences.brand.logo.is_some() { div.actions { (brand::logo(&merchant)) (fields.checkbox("no_logo", "Remove the logo")) } }
        label {
            "Logo " span.quiet { "A PNG of up to " (Logo::MOST_KB) " kB, and " (Logo::MOST_PIXELS) " pixels either way" }
            input type="file" name="logo" accept="image/png";
        }
        (fields.text_input("colour", "Colour", "Such as #3f4fd0"))
        h2 { "Pricing page" }
        (fields.checkbox("pricing_page", "Show the plans that are on sale to anybody"))
        @if !preferences.hides_pricing_page { p { a href=(pricing_page) { (pricing_page) } } }
        (fields.text_input("signup_url", "Where its buttons lead", "Your own sign-up page. The plan, currency, interval and seats are added to the address"))
        button #save .primary { "Save" }
    };

    frame(&app, &session, "Brand", html! { section.card.form { (session.form_with_files(BRAND, form)) } }).await
}

pub(in crate::console) async fn save(
    app: App,
    session: Signed,
    uploaded: Option<Extension<Arc<Uploaded>>>,
) -> Response {
    let saved = async {
        let Extension(uploaded) =
            uploaded.ok_or_else(|| Invalid::new("the form", "did not arrive whole; send it again"))?;
        let logo = uploaded.files.first().map(|(_, file)| Logo::parse("logo", file)).transpose()?;

        app.merchants.configure(&session.caller, |_, to| Ok(apply(&uploaded.fields, logo.clone(), to)?)).await?;
        Ok("The brand is saved.")
    };

    tell(BRAND, saved.await)
}

/// Without a new logo, the present one stays unless it is to be removed.
fn apply(fields: &Fields, logo: Option<Logo>, to: &mut Preferences) -> Result<(), Invalid> {
    to.brand.colour = fields.text("colour")?.map(|colour| Colour::parse("colour", &colour)).transpose()?;
    to.brand.logo = logo.or(to.brand.logo.take().filter(|_| !fields.has("no_logo")));

    to.hides_pricing_page = !fields.has("pricing_page");
    to.signup_url =
        fields.has("signup_url").then(|| WebUrl::parse("signup_url", fields.raw("signup_url"))).transpose()?;

    Ok(())
}
