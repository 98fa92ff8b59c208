//! A merchant's logo and colour, as files that its pages load. No page may hold a style of its own.

use axum::extract::Path;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::IntoResponse;
use axum::routing::get;
use maud::{Markup, html};
use prorata_domain::Missing;
use prorata_domain::id::MerchantId;
use prorata_domain::merchant::{Colour, Merchant};

use crate::{App, Routes, Shown};

/// The colour of a card in the dark scheme of `style.css`.
const DARK_CARD: Colour = Colour::of([0x1a, 0x1e, 0x28]);
/// An address holds the merchant's revision, so what it leads to may be kept.
const KEPT: &str = "max-age=86400";

pub(crate) fn routes() -> Routes {
    Routes::new().route("/brand/{merchant}/style.css", get(style)).route("/brand/{merchant}/logo.png", get(logo_file))
}

fn address(merchant: &Merchant, file: &str) -> String {
    format!("/brand/{}/{file}?v={}", merchant.id, merchant.revision)
}

pub(crate) fn style_link(merchant: &Merchant) -> Markup {
    html! { @if merchant.preferences.brand.colour.is_some() { link rel="stylesheet" href=(address(merchant, "style.css")); } }
}

/// It always stands beside the merchant's name, and so needs no words of its own.
pub(crate) fn logo(merchant: &Merchant) -> Markup {
    html! { @if merchant.preferences.brand.logo.is_some() { img.logo src=(address(merchant, "logo.png")) alt=""; } }
}

/// Buttons get the colour itself. Links get a shade of it that can be read, however pale or deep it is.
async fn style(app: App, Path(id): Path<MerchantId>) -> Shown {
    let colour = app.merchants.get(id).await?.merchant.preferences.brand.colour.ok_or(Missing::Link)?;
    let scheme = |card: Colour| format!("--accent:{};--tint:{}", colour.readable_on(card), colour.towards(card, 92));

    let sheet = format!(
        ":root{{--brand:{colour};--on-brand:{};--band:4px;{}}}@media(prefers-color-scheme:dark){{:root{{{}}}}}",
        colour.ink(),
        scheme(Colour::WHITE),
        scheme(DARK_CARD),
    );

    Ok(([(CONTENT_TYPE, "text/css"), (CACHE_CONTROL, KEPT)], sheet).into_response())
}

async fn logo_file(app: App, Path(id): Path<MerchantId>) -> Shown {
    let merchant = app.merchants.get(id).await?.merchant;
    let logo = merchant.preferences.brand.logo.as_ref().ok_or(Missing::Link)?;

    Ok(([(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, KEPT)], logo.file().to_vec()).into_response())
}
