//! The pages over plain HTTP: escaping, cookies, CSRF and permissions.

use prorata_testkit::{Request, Rig, catalogs, json, scenarios};
use serde_json::Value;

use crate::visitor::Visitor;
use crate::{START, card_holder, ten_seats_at_mid};

scenarios![
    markup_in_any_name_is_text_on_every_page,
    a_form_needs_its_own_sessions_token,
    the_portal_offers_only_what_its_token_permits,
    a_pasted_list_fills_what_it_can_and_hands_back_the_rest,
    a_refund_posted_twice_is_made_once_and_a_session_ends_with_its_key,
    the_console_ends_a_payment_that_is_in_doubt,
    the_console_enables_an_endpoint_that_was_gone,
    the_console_adds_an_endpoint_in_crovvers_format_and_tests_it,
    the_console_lists_all_of_a_catalogs_mistakes,
    a_pdf_holds_every_line_and_three_scripts,
    billing_details_need_their_permission_and_lead_back_only_into_the_portal,
];

async fn markup_in_any_name_is_text_on_every_page(rig: &Rig) {
    const MARKUP: &str = "<i x='1'>&";
    let shop = rig.sandbox(START, &catalogs::WORKSPACES.replace("name = \"", &format!("name = \"{MARKUP}"))).await;
    shop.patch("merchant", json!({ "name": MARKUP, "seller": { "address": MARKUP } })).await.is(200);
    shop.customer("acme", json!({ "name": MARKUP, "address": MARKUP, "tax_id": MARKUP, "email": "a@example.com" }))
        .await;
    shop.customer(MARKUP, json!({})).await;
    let acme = shop.bought("acme", json!({ "plan": "core" })).await;
    shop.post(&acme.path("/seats"), json!({ "user": MARKUP, "name": MARKUP })).await.is(200);
    shop.post(
        &format!("invoices/{}/credit-notes", acme.list("invoices").await.str("data.0.id")),
        json!({ "amount": "1", "reason": MARKUP }),
    )
    .await
    .is(201);
    let checkout = acme.change(json!({ "plan": "scale" })).await.str("checkout_url");

    let mut pages = Visitor::portal(&acme, Value::Null).await.crawl("/portal").await;
    pages.extend(Visitor::console(&shop).await.crawl("/console").await);
    assert!(pages.iter().filter(|page| page.text().contains("&lt;i x=")).count() > 20);
    assert!(pages.iter().all(|page| page.header("content-security-policy").starts_with("default-src 'none'")
        && page.header("referrer-policy") == "no-referrer"));
    pages.push(Request::new("GET", &checkout).await.is(200));
    assert!(pages.iter().all(|page| !page.text().contains("<i x")));
}

async fn a_form_needs_its_own_sessions_token(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let (own, other, console) = (
        Visitor::portal(&acme, Value::Null).await,
        Visitor::portal(&acme, Value::Null).await,
        Visitor::console(&shop).await,
    );
    let cancel = format!("/portal/{}", acme.path("/cancel"));
    own.request("POST", &cancel).await.is(403);
    own.request("POST", &cancel).form(&other.fields(&cancel, &[]).await).await.is(403);
    console.request("POST", "/console/keys").form(&[("kind", "secret")]).await.is(403);
    shop.deployment
        .request("POST", "/console/sign-in")
        .header("sec-fetch-site", "cross-site")
        .form(&[("key", &shop.secret_key)])
        .await
        .is(403);
    acme.state().await.has(json!({ "cancel_at_period_end": false }));
    own.request("POST", &cancel).form(&own.fields(&cancel, &[]).await).await.is(303);
    acme.state().await.has(json!({ "cancel_at_period_end": true }));
}

async fn the_portal_offers_only_what_its_token_permits(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let other = shop.subscribed("other", json!({ "plan": "team" })).await;
    let reader = Visitor::portal(&acme, json!(["customer:read"])).await;
    assert!(reader.crawl("/portal").await.iter().all(|page| !page.text().contains("method=\"post\"")));
    for path in [
        "/portal/cards".to_owned(),
        format!("/portal/{}", acme.path("/change")),
        format!("/portal/{}", acme.path("/cancel")),
    ] {
        reader.request("GET", &path).await.is(403);
    }
    reader.request("GET", &format!("/portal/{}", other.path("/seats"))).await.is(404);
    reader.request("GET", "/console").await.is(303);
    shop.deployment.request("GET", &format!("/portal?token={}", shop.secret_key)).await.is(401);
    shop.request("DELETE", "customers/acme/tokens").await.is(204);
    reader.request("GET", "/portal").await.is(401);
}

async fn a_pasted_list_fills_what_it_can_and_hands_back_the_rest(rig: &Rig) {
    let (_, acme) = ten_seats_at_mid(rig).await;
    let (visitor, seats) =
        (Visitor::portal(&acme, json!(["customer:seats"])).await, format!("/portal/{}", acme.path("/seats")));
    let list: Vec<_> = (1..=12).map(|number| format!("p{number}@example.com")).collect();
    visitor
        .request("POST", &seats)
        .form(&visitor.fields(&seats, &[("users", &list.join(", "))]).await)
        .await
        .says("10 users added")
        .says(">p11@example.com\np12@example.com</textarea>");
}

async fn a_refund_posted_twice_is_made_once_and_a_session_ends_with_its_key(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let (console, page) =
        (Visitor::console(&shop).await, format!("/console/customers/{}", shop.get("customers/acme").await.str("id")));
    let (action, fields) = (
        format!("{page}/payments/{}/refund", acme.list("payments").await.str("data.0.id")),
        console.fields(&page, &[("amount", "10")]).await,
    );
    for reply in
        futures_util::future::join_all((0..3).map(|_| console.request("POST", &action).form(&fields).into_future()))
            .await
    {
        assert_eq!(reply.is(303).header("location"), page);
    }
    assert_eq!(rig.charges(&shop), [5000, -1000]);

    let (key, mut with_spare) = (shop.post("keys", json!({ "kind": "secret" })).await, shop.clone());
    with_spare.secret_key = key.str("key");
    let session = Visitor::console(&with_spare).await;
    shop.deployment.request("GET", "merchant").bearer(session.cookie.split_once('=').unwrap().1).await.is(401);
    shop.request("DELETE", &format!("keys/{}", key.str("id"))).await.is(204);
    assert_eq!(session.request("GET", "/console").await.header("location"), "/console/sign-in");
}

async fn the_console_ends_a_payment_that_is_in_doubt(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    crate::turn_card(rig, &acme, "processing").await;
    acme.change_by_card(json!({ "plan": "fifty" })).await.is(201);
    rig.skip(std::time::Duration::from_hours(24));
    shop.reconcile().await;

    let console = Visitor::console(&shop).await;
    let page = format!("/console/customers/{}", shop.get("customers/acme").await.str("id"));
    let action = format!("{page}/payments/{}/resolve", acme.list("payments").await.str("data.0.id"));
    console.request("GET", &page).await.says(&action).says("Mark as unpaid");
    console.request("POST", &action).form(&console.fields(&page, &[("outcome", "unpaid")]).await).await.is(303);

    acme.list("payments").await.has(json!({ "data": [{ "status": "failed" }, {}] }));
}

async fn the_console_enables_an_endpoint_that_was_gone(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let gone = wiremock::MockServer::builder().start().await;
    wiremock::Mock::given(wiremock::matchers::any())
        .respond_with(wiremock::ResponseTemplate::new(410))
        .mount(&gone)
        .await;
    let id = shop.post("webhook-endpoints", json!({ "url": gone.uri() })).await.str("id");
    shop.customer("acme", json!({})).await;

    let console = Visitor::console(&shop).await;
    let (page, action) = ("/console/webhooks", format!("/console/webhooks/{id}/enable"));
    prorata_testkit::eventually("it shows as disabled", async || {
        console.request("GET", page).await.text().contains(&action)
    })
    .await;
    console.request("POST", &action).form(&console.fields(page, &[]).await).await.is(303);

    shop.get("webhook-endpoints").await.has(json!({ "data": [{ "disabled_at": null }] }));
}

async fn the_console_adds_an_endpoint_in_crovvers_format_and_tests_it(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let receiver = wiremock::MockServer::builder().start().await;
    let console = Visitor::console(&shop).await;
    let page = "/console/webhooks";

    let fields = console.fields(page, &[("url", &receiver.uri()), ("format", "crovver")]).await;
    console.request("POST", page).form(&fields).await.says("whsec_");
    let id = shop.get("webhook-endpoints").await.has(json!({ "data": [{ "format": "crovver" }] })).str("data.0.id");

    console.request("POST", &format!("{page}/{id}/test")).form(&console.fields(page, &[]).await).await.is(303);
    assert_eq!(receiver.received_requests().await.unwrap()[0].headers["x-crovver-event"], "webhook.test");
}

async fn the_console_lists_all_of_a_catalogs_mistakes(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let console = Visitor::console(&shop).await;
    let file = "[[plans]]\nkey = \"a\"\n\"<b>\" = 1\nprices = []";

    let fields = console.fields("/console/catalog/text", &[("file", file), ("apply", "yes")]).await;
    let page = console.request("POST", "/console/catalog").form(&fields).await;

    page.says("<li>plans[0].&lt;b&gt;: line 3").says("<li>plans[0].prices: line 4");
    shop.get("catalog").await.has(json!({ "revision": 1 }));
}

async fn billing_details_need_their_permission_and_lead_back_only_into_the_portal(rig: &Rig) {
    const PAGE: &str = "/portal/details";
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let save = async |visitor: &Visitor<'_>, back: &str| {
        let typed = [("name", "Acme"), ("country", "NP"), ("tax_exempt", "true"), ("back", back)];
        let fields = visitor.fields(&format!("/portal/subscriptions/{}/cancel", acme.subscription), &typed).await;

        visitor.request("POST", PAGE).form(&fields).await
    };

    let without = Visitor::portal(&acme, json!(["customer:read", "customer:cancel"])).await;
    without.request("GET", PAGE).await.is(403);
    save(&without, "").await.is(403);
    shop.get("customers/acme").await.has(json!({ "country": null }));

    let with = Visitor::portal(&acme, Value::Null).await;
    assert_eq!(save(&with, "/portal/plans?a=1").await.header("location"), "/portal/plans?a=1");
    for elsewhere in ["https://elsewhere.example", "//elsewhere.example", "/portal/../console", "/portal/\r\nx: y"] {
        assert_eq!(save(&with, elsewhere).await.header("location"), PAGE);
    }
    shop.get("customers/acme").await.has(json!({ "country": "NP", "tax_exempt": false }));
}

async fn a_pdf_holds_every_line_and_three_scripts(rig: &Rig) {
    let items: Vec<_> = (1..200).map(|number| json!({ "key": format!("i{number}"), "name": format!("Item {number}"), "unit_amount": number, "quantity": 1 })).collect();
    let shop = rig.sandbox(START, &json!({ "plans": [{ "key": "p", "prices": [{ "currency": "NPR", "interval": "month", "base": 100, "items": items }] }] }).to_string()).await;
    shop.customer("acme", json!({ "name": "कमल", "address": "Straße 1\nМосква" })).await;
    let invoice = shop.subscribed("acme", json!({ "plan": "p" })).await.list("invoices").await;
    let text =
        pdf_extract::extract_text_from_mem(&Request::new("GET", &invoice.str("data.0.pdf_url")).await.is(200).bytes)
            .unwrap();
    for words in ["कमल", "Straße 1", "Москва", "Item 1 ", "Item 199", "Total NPR 20,000.00"] {
        assert!(text.contains(words), "{words}");
    }
}
