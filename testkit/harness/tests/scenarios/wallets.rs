//! Khalti and eSewa, and the traps that their integrations fall into.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, Mac};
use prorata::simulated_account;
use prorata_testkit::simulators::{Esewa, Fault, Outcome};
use prorata_testkit::{Customer, Request, Rig, Shop, catalogs, eventually, json, scenarios};

use crate::{MID, START, count};

scenarios![
    khalti_is_sent_paisa_and_the_return_triggers_a_lookup,
    a_typed_in_khalti_return_settles_nothing_even_with_a_paid_pidx,
    a_pending_khalti_payment_is_applied_when_it_completes,
    a_payment_left_pending_for_a_day_is_shown_until_it_is_decided,
    khaltis_400_closes_a_cancelled_or_expired_payment,
    a_link_whose_answer_was_lost_is_never_shown,
    paying_by_both_wallets_leaves_one_payment_on_the_balance,
    a_withdrawn_change_paid_late_goes_to_the_balance_and_both_are_told,
    an_esewa_payment_settles_with_its_tab_closed,
    each_esewa_form_is_new_and_holds_no_key_or_query,
    esewas_first_not_found_and_a_typed_in_return_decide_nothing,
    a_wallet_payer_gets_a_link_ahead_and_is_never_past_due,
    miscopied_or_misplaced_credentials_are_refused,
    a_payment_above_the_khalti_accounts_limit_is_explained_to_payer_and_merchant,
];

/// A Nepali customer with ten seats, and the pay page of five more.
async fn five_more_seats(rig: &Rig) -> (Shop, Customer, String) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    shop.customer("acme", json!({ "country": "NP", "email": "pay@acme.example" })).await;
    let acme =
        shop.subscribed("acme", json!({ "plan": "team", "seats": 10, "currency": "NPR", "provider": "khalti" })).await;
    shop.advance_to(MID).await;
    let page = acme.request_capacity(15).await.str("data.checkoutUrl");
    (shop, acme, page)
}

fn visit(url: &str) -> Request {
    Request::new("GET", url)
}

async fn khalti_is_sent_paisa_and_the_return_triggers_a_lookup(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    let back = rig.khalti.act(&shop.open_checkout(&page, "khalti").await.unwrap(), Outcome::Success).unwrap();
    visit(&back).await.says("<h1>Paid</h1>");
    acme.state().await.has(json!({ "seats": 15 }));
    assert_eq!(rig.khalti.taken(&simulated_account(&shop.id), "NPR"), 254_250);
}

async fn a_typed_in_khalti_return_settles_nothing_even_with_a_paid_pidx(rig: &Rig) {
    let (shop, _, page) = five_more_seats(rig).await;
    let paid = rig.khalti.act(&shop.open_checkout(&page, "khalti").await.unwrap(), Outcome::Success).unwrap();
    visit(&paid).await.is(200);
    let other =
        shop.subscribed("other", json!({ "plan": "team", "seats": 10, "currency": "NPR", "provider": "khalti" })).await;
    let link = shop.open_checkout(&other.request_capacity(15).await.str("data.checkoutUrl"), "khalti").await.unwrap();
    let own = rig.khalti.act(&link, Outcome::Pending).unwrap();
    visit(&format!("{}?{}", own.split_once('?').unwrap().0, paid.split_once('?').unwrap().1))
        .await
        .says("Confirming your payment");
    other.state().await.has(json!({ "seats": 10 }));
}

async fn a_pending_khalti_payment_is_applied_when_it_completes(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    let link = shop.open_checkout(&page, "khalti").await.unwrap();
    rig.khalti.act(&link, Outcome::Pending).unwrap();
    shop.reconcile().await;
    acme.state().await.has(json!({ "seats": 10, "pending_change": { "status": "awaiting_payment" } }));
    rig.khalti.act(&link, Outcome::Success).unwrap();
    rig.skip(Duration::from_secs(600));
    eventually("the seats arrive", async || acme.state().await["seats"] == 15).await;
    assert_eq!(count(&acme, "events?type=change.applied").await, 2);
}

async fn a_payment_left_pending_for_a_day_is_shown_until_it_is_decided(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    let link = shop.open_checkout(&page, "khalti").await.unwrap();
    rig.khalti.act(&link, Outcome::Pending).unwrap();
    for (hours, shown) in [(23, 0), (2, 1), (2, 1)] {
        rig.skip(Duration::from_hours(hours));
        shop.reconcile().await;
        assert_eq!(count(&acme, "payments?status=attention").await, shown);
        assert_eq!(count(&acme, "events?type=payment.needs_review").await, shown);
    }
    rig.khalti.act(&link, Outcome::Cancel).unwrap();
    shop.reconcile().await;
    assert_eq!(count(&acme, "payments?status=attention").await, 0);
}

async fn khaltis_400_closes_a_cancelled_or_expired_payment(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    visit(&rig.khalti.act(&shop.open_checkout(&page, "khalti").await.unwrap(), Outcome::Cancel).unwrap())
        .await
        .says("Payment failed")
        .says("Pay with Khalti");
    shop.open_checkout(&page, "khalti").await.unwrap();
    rig.skip(Duration::from_secs(3600));
    shop.reconcile().await;
    acme.list("payments").await.has(json!({ "data": [{ "status": "expired" }, { "status": "failed" }, {}] }));
}

async fn a_link_whose_answer_was_lost_is_never_shown(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    rig.khalti.script(Fault::LoseAnswer, 1, "initiate");
    Request::new("POST", &page).form(&[("provider", "khalti")]).await.is(502).says("You can try again");
    shop.pay(&page, "khalti").await;
    acme.list("payments").await.has(json!({ "data": [{ "status": "succeeded" }, { "status": "expired" }, {}] }));
}

async fn paying_by_both_wallets_leaves_one_payment_on_the_balance(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    let (first, second) =
        (shop.open_checkout(&page, "khalti").await.unwrap(), shop.open_checkout(&page, "esewa").await.unwrap());
    visit(&rig.esewa.act(&second, Outcome::Success).unwrap()).await.says("<h1>Paid</h1>");
    visit(&rig.khalti.act(&first, Outcome::Success).unwrap())
        .await
        .says("No longer needed")
        .says("NPR 2,542.50 is on your balance");
    acme.state().await.has(json!({ "seats": 15 }));
    assert_eq!(acme.balance("NPR").await, "2542.50");
}

async fn a_withdrawn_change_paid_late_goes_to_the_balance_and_both_are_told(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    let link = shop.open_checkout(&page, "khalti").await.unwrap();
    shop.request("DELETE", &format!("changes/{}", acme.state().await.str("pending_change.id"))).await.is(200);
    visit(&page).await.says("Nothing to pay");
    rig.khalti.act(&link, Outcome::Success).unwrap();
    shop.reconcile().await;
    acme.state().await.has(json!({ "seats": 10 }));
    assert_eq!(
        (acme.balance("NPR").await.as_str(), count(&acme, "events?type=payment.unmatched").await),
        ("2542.50", 1)
    );
    eventually("the payer is told", async || {
        rig.inbox().iter().any(|mail| mail.subject.ends_with("NPR 2,542.50 is on your balance"))
    })
    .await;
    let stray = shop.get("payments?status=attention").await.str("data.0.id");
    shop.post(&format!("payments/{stray}/refunds"), json!({})).await.has(json!({ "status": "succeeded" }));
    assert_eq!(acme.balance("NPR").await, "0.00");
}

async fn an_esewa_payment_settles_with_its_tab_closed(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    let back = rig.esewa.act(&shop.open_checkout(&page, "esewa").await.unwrap(), Outcome::Success).unwrap();
    rig.skip(Duration::from_secs(60));
    eventually("the seats arrive", async || acme.state().await["seats"] == 15).await;
    let before = acme.list("events").await.json;
    visit(&back).await.says("<h1>Paid</h1>");
    assert_eq!(acme.list("events").await.json, before);
}

async fn each_esewa_form_is_new_and_holds_no_key_or_query(rig: &Rig) {
    let (_, _, page) = five_more_seats(rig).await;
    let form = async || Request::new("POST", &page).form(&[("provider", "esewa")]).await.is(200);
    let (first, second) = (form().await, form().await);
    let field = |form: &prorata_testkit::Reply, name: &str| {
        form.hidden_fields().into_iter().find(|(each, _)| each == name).unwrap().1
    };
    assert_ne!(field(&first, "transaction_uuid"), field(&second, "transaction_uuid"));
    assert_eq!(field(&first, "total_amount"), "2542.50");
    assert!(!field(&first, "success_url").contains('?') && !first.text().contains("EnhH"));
}

async fn esewas_first_not_found_and_a_typed_in_return_decide_nothing(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    let form: std::collections::HashMap<_, _> =
        Request::new("POST", &page).form(&[("provider", "esewa")]).await.hidden_fields().into_iter().collect();
    let claim = |key: &str| {
        let (names, uuid, product) = (
            "transaction_code,status,total_amount,transaction_uuid,product_code,signed_field_names",
            &form["transaction_uuid"],
            &form["product_code"],
        );
        let signed = format!(
            "transaction_code=X,status=COMPLETE,total_amount=2542.5,transaction_uuid={uuid},product_code={product},signed_field_names={names}"
        );
        let signature = STANDARD.encode(
            Hmac::<sha2::Sha256>::new_from_slice(key.as_bytes()).unwrap().chain_update(signed).finalize().into_bytes(),
        );
        let data = json!({ "transaction_code": "X", "status": "COMPLETE", "total_amount": "2542.5", "transaction_uuid": uuid, "product_code": product, "signed_field_names": names, "signature": signature });
        visit(&format!("{}?data={}", form["success_url"], STANDARD.encode(data.to_string())))
    };
    visit(&form["failure_url"]).await.says("Confirming your payment");
    claim("a guess").await.says("Confirming your payment");
    shop.get("payments?status=attention").await.has(json!({ "data": [] }));
    claim(Esewa::SECRET_KEY).await.says("Confirming your payment");
    shop.get("payments?status=attention").await.has(json!({ "data": [{ "status": "open", "review": "<string>" }] }));
    acme.state().await.has(json!({ "seats": 10 }));
}

async fn a_wallet_payer_gets_a_link_ahead_and_is_never_past_due(rig: &Rig) {
    let (shop, acme, _) = five_more_seats(rig).await;
    shop.advance_to("2027-04-29").await;
    eventually("the link is sent", async || rig.inbox().iter().any(|mail| mail.subject.contains("renews on 1 May")))
        .await;
    let mail = rig.inbox().into_iter().find(|mail| mail.subject.contains("renews on 1 May")).unwrap();
    shop.pay(mail.body.lines().find(|line| line.contains("/pay/")).unwrap(), "esewa").await;
    shop.advance_to("2027-05-02").await;
    acme.list("invoices?limit=1")
        .await
        .has(json!({ "data": [{ "kind": "renewal", "status": "paid", "balance_used": "10170.00" }] }));
    assert_eq!(count(&acme, "events?type=subscription.past_due").await, 0);
}

async fn miscopied_or_misplaced_credentials_are_refused(rig: &Rig) {
    let (sandbox, live) = (rig.sandbox(START, catalogs::SEATS).await, rig.live_merchant(catalogs::SEATS).await);
    let refused = [
        (&sandbox, "esewa", json!({ "product_code": "EPAYTEST", "secret_key": format!("{}(", Esewa::SECRET_KEY) })),
        (&live, "esewa", json!({ "product_code": "EPAYTEST", "secret_key": "key" })),
        (&sandbox, "stripe", json!({ "secret_key": "sk_live_1", "webhook_secret": "whsec_1" })),
        (&live, "stripe", json!({ "secret_key": "sk_test_1", "webhook_secret": "whsec_1" })),
    ];
    for (shop, provider, credentials) in refused {
        shop.request("PUT", &format!("providers/{provider}")).json(credentials).await.is(422);
    }
}

async fn a_payment_above_the_khalti_accounts_limit_is_explained_to_payer_and_merchant(rig: &Rig) {
    let (shop, acme, page) = five_more_seats(rig).await;
    rig.khalti.limit(&simulated_account(&shop.id), 20_000);

    Request::new("POST", &page).form(&[("provider", "khalti")]).await.says("cannot take this much through Khalti");

    acme.list("payments?status=attention").await.has(json!({ "data": [{ "status": "failed" }] })).says("KYC");
    shop.pay(&page, "esewa").await;
    acme.state().await.has(json!({ "seats": 15 }));
}

#[tokio::test]
async fn the_khalti_simulator_refuses_what_khalti_does() {
    let khalti = prorata_testkit::simulators::Khalti::start().await;
    let order = |amount: u32| json!({ "return_url": "https://a.example", "website_url": "https://a.example", "amount": amount, "purchase_order_id": "1", "purchase_order_name": "Tea" });
    let call = |path: &str, key: &str, amount| {
        Request::new("POST", &format!("{}/api/v2/{path}", khalti.url()))
            .header("authorization", key)
            .json(order(amount))
    };
    call("epayment/initiate", "Key k", 1000).await.is(301);
    call("epayment/initiate/", "Bearer k", 1000).await.is(401);
    call("epayment/initiate/", "Key k", 999).await.is(400);
    call("payment/verify/", "Key k", 1000).await.is(404);
    assert_ne!(
        call("epayment/initiate/", "Key k", 1000).await.str("pidx"),
        call("epayment/initiate/", "Key k", 1000).await.str("pidx")
    );
}
