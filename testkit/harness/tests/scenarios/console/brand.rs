//! The pricing page, and the merchant's logo and colour.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use prorata_testkit::{Engine, Request, Rig, Shop, catalogs, json};

use crate::START;
use crate::visitor::{Visitor, assert_says, between, words};

const LOGO: &[u8] = include_bytes!("../../../../../app/src/cli/seed/logo.png");

pub(crate) async fn dress(shop: &Shop) {
    shop.patch("merchant", json!({ "brand_colour": "#0b7a5c", "logo": STANDARD.encode(LOGO) })).await.is(200);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_pricing_page_prices_the_seats_interval_and_currency_that_are_chosen() {
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    shop.patch("merchant", json!({ "signup_url": "https://app.example/join?from=pricing" })).await.is(200);

    let page = async |query: &str| shop.deployment.request("GET", &format!("/pricing/{}?{query}", shop.id)).await;

    let twelve =
        page("seats=12").await.says("join?from=pricing&amp;plan=team&amp;currency=USD&amp;interval=month&amp;seats=12");
    assert_says(&words(&twelve), "Team $84.00 a month For 12 seats");
    assert_says(&words(&twelve), "Business $174.00 a month");
    assert_says(&words(&twelve), "Projects Audit log SSO");

    assert_says(&words(&page("seats=12&interval=year").await), "Team $840.00 a year");
    assert_says(&words(&page("seats=2&currency=npr").await), "Team NPR 1,800.00 a month");
    assert_says(&words(&page("currency=NPR").await), "Business Not sold in NPR.");
    page("seats=-1&currency=%3Cb%3E&interval=x").await.is(200).says("role=\"alert\"");

    shop.patch("merchant", json!({ "pricing_page": false })).await.is(200);
    page("").await.is(404);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_brand_is_on_the_pricing_page_the_portal_the_pay_page_and_the_pdf() {
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team" })).await;
    let invoice = acme.list("invoices").await;

    let has_image =
        async || Request::new("GET", &invoice.str("data.0.pdf_url")).await.is(200).text().contains("/Subtype /Image");
    assert!(!has_image().await);

    dress(&shop).await;
    assert!(has_image().await);

    let fetch =
        async |link: String| shop.deployment.request("GET", &link.replace(&shop.deployment.url, "")).await.is(200);
    for page in [
        fetch(format!("/pricing/{}", shop.id)).await,
        fetch(invoice.str("data.0.pay_url")).await,
        Visitor::portal(&acme, json!(null)).await.request("GET", "/portal").await,
    ] {
        let sheets = crate::visitor::attributes(&page, "href");

        assert_eq!(fetch(between(&page, "class=\"logo\" src=\"", "\"")).await.bytes, LOGO);
        fetch(sheets.into_iter().find(|link| link.starts_with("/brand/")).unwrap()).await.says("--brand:#0b7a5c");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_is_no_whole_png_or_no_colour_is_refused_and_changes_nothing() {
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let before = shop.get("merchant").await.json;

    for file in [b"<svg onload='alert(1)'/>".as_slice(), &LOGO[..LOGO.len() / 2], &[LOGO, &[0; 210_000]].concat()] {
        shop.patch("merchant", json!({ "name": "New", "logo": STANDARD.encode(file) })).await.is(422).says("logo");
    }

    shop.patch("merchant", json!({ "brand_colour": "red;}" })).await.is(422).says("brand_colour");
    assert_eq!(shop.get("merchant").await.json, before);
}
