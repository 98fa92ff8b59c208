//! April 2027 in a sandbox of format 1, in which money goes back in many ways, some of them twice.
//! Each customer is named for what happened to them, and the clock stops on 1 May.

use prorata_testkit::simulators::Outcome;
use prorata_testkit::{Customer, Shop, json};
use serde_json::Value;

use super::{PUBLIC_URL, Site};

pub(super) const DUMP: &str = "0.1-given-back";
pub(super) const CATALOG: &str = include_str!("given_back.toml");

pub(super) async fn play(site: &Site, shop: &Shop) {
    shop.advance_to("2027-04-01").await;
    let by_card = async |name, plan| shop.bought(name, json!({ "plan": plan })).await;

    let credited = by_card("credited", "hundred").await;
    let credited_then_refunded = by_card("credited_then_refunded", "hundred").await;
    let credited_then_charged_back = by_card("credited_then_charged_back", "hundred").await;
    let refunded_then_credited = by_card("refunded_then_credited", "hundred").await;
    let refunding_then_credited = by_card("refunding_then_credited", "hundred").await;
    let spent_credit = by_card("spent_credit", "hundred").await;
    let taxed_then_refunded = by_card("taxed_then_refunded", "hundred").await;
    let undid_upgrade = by_card("undid_upgrade", "thirty").await;

    let went_yearly = by_card("went_yearly", "thirty").await;
    went_yearly.change_by_card(json!({ "interval": "year" })).await.has(json!({ "due_now": "270.00" }));

    refund(&refunded_then_credited, json!("20")).await;
    site.turn_card(&refunding_then_credited, "pm_card_pendingRefund").await;
    refund(&refunding_then_credited, Value::Null).await;

    refund_a_move_to_rupees(shop).await;
    pay_may_ahead(shop, "paid_ahead").await;
    let refunded_at_wallet = pay_may_ahead(shop, "refunded_at_wallet").await;

    shop.advance_to("2027-04-16").await;
    for customer in [
        &credited,
        &credited_then_refunded,
        &credited_then_charged_back,
        &refunded_then_credited,
        &refunding_then_credited,
    ] {
        cancel_with_credit(customer).await;
    }

    refund(&credited_then_refunded, json!("50")).await;
    lose_dispute(site, &credited_then_charged_back).await;
    move_now(&spent_credit, "forty").await;

    shop.patch("customers/taxed_then_refunded", json!({ "country": "GB" })).await.is(200);
    move_now(&taxed_then_refunded, "forty").await;
    refund(&taxed_then_refunded, Value::Null).await;
    shop.post(&taxed_then_refunded.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);

    undid_upgrade.change_by_card(json!({ "plan": "ninety" })).await.has(json!({ "due_now": "30.00" }));
    move_now(&undid_upgrade, "thirty").await;
    refund(&undid_upgrade, Value::Null).await;

    shop.advance_to("2027-05-01").await;
    let payment = refunded_at_wallet.list("payments").await;
    site.khalti.act(&payment.str("data.0.reference"), Outcome::Refund).unwrap();
    shop.post(&format!("payments/{}/check", payment.str("data.0.id")), json!({})).await.is(200);
    cancel_with_credit(&refunded_at_wallet).await;

    site.stripe.webhooks_settled().await;
}

/// Refunds a customer's newest payment.
async fn refund(customer: &Customer, amount: Value) {
    let refunds = format!("payments/{}/refunds", customer.list("payments").await.str("data.0.id"));

    customer.shop.post(&refunds, json!({ "amount": amount })).await.is(201);
}

async fn cancel_with_credit(customer: &Customer) {
    let at_once = json!({ "timing": "immediately", "credit_unused": true });

    customer.shop.post(&customer.path("/cancel"), at_once).await.is(200);
}

async fn move_now(customer: &Customer, plan: &str) {
    customer.change(json!({ "plan": plan, "timing": "immediately" })).await.has(json!({ "status": "applied" }));
}

async fn lose_dispute(site: &Site, customer: &Customer) {
    let transaction = customer.list("payments").await.str("data.0.transaction");

    for step in ["needs_response", "lost"] {
        site.stripe.dispute(&transaction, step).unwrap();
        site.stripe.webhooks_settled().await;
    }
}

async fn pay_by_wallet(shop: &Shop, link: &str) {
    shop.pay(&link.replace(PUBLIC_URL, &shop.deployment.url), "khalti").await;
}

fn in_rupees() -> Value {
    json!({ "plan": "hundred", "currency": "NPR", "provider": "khalti" })
}

async fn refund_a_move_to_rupees(shop: &Shop) {
    let mut customer = shop.subscribed("moved_to_rupees", json!({ "plan": "free" })).await;
    pay_by_wallet(shop, &customer.change(in_rupees()).await.str("checkout_url")).await;
    customer.subscription = customer.list("subscriptions").await.str("data.0.id");

    refund(&customer, Value::Null).await;
    cancel_with_credit(&customer).await;
}

async fn pay_may_ahead(shop: &Shop, name: &str) -> Customer {
    let (customer, started) = shop.subscribe(name, in_rupees()).await;
    pay_by_wallet(shop, &started.str("checkout_url")).await;
    pay_by_wallet(shop, &customer.state().await.str("renewal_pay_url")).await;

    customer
}
