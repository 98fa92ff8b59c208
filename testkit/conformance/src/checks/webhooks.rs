//! Webhooks in Crovver's format, as a receiver on this machine gets them.

use axum::http::StatusCode;
use hmac::{Hmac, Mac};
use serde_json::{Value, json};
use sha2::Sha256;

use super::{MID, START};
use crate::catalogs::{SEATS, WORKSPACES};
use crate::receiver::{PATIENCE, Receiver, Webhook};
use crate::{Deployment, Shop};

super::checks!("seat API":
    webhooks_tell_a_subscriptions_life_in_order,
    only_the_new_secret_signs_a_webhook_after_a_rotation,
    a_test_webhook_is_sent_once;
    with simulators:
    a_checkout_is_activated_once_and_a_renewal_told_when_paid,
);

struct Endpoint {
    receiver: Receiver,
    id: String,
    secret: String,
}

impl Endpoint {
    async fn of(shop: &Shop, answer: StatusCode) -> Self {
        let receiver = Receiver::answering(answer).await;
        let added = shop.post("webhook-endpoints", json!({ "url": receiver.url, "format": "crovver" })).await.is(201);

        Self { receiver, id: added.str("id"), secret: added.str("secret") }
    }

    /// The next webhook, which must be of this type and signed with the present secret.
    async fn gets(&mut self, kind: &str) -> Webhook {
        let webhook = self.receiver.next().await;
        let keyed = Hmac::<Sha256>::new_from_slice(self.secret.as_bytes()).expect("any key will do");
        let signature = hex::encode(keyed.chain_update(&webhook.body).finalize().into_bytes());

        assert_eq!(
            (webhook.header("x-crovver-event"), &webhook.json["type"]),
            (kind, &json!(kind)),
            "{}",
            webhook.json
        );
        assert_eq!(webhook.header("x-crovver-signature"), format!("sha256={signature}"));

        webhook
    }

    /// The same for a webhook about a subscription. It returns the `data`.
    async fn hears(&mut self, milestone: &str, status: &str) -> Value {
        let data = self.gets(&format!("subscription.{milestone}")).await.json["data"].take();
        assert_eq!(data["status"], status, "{data}");

        data
    }

    /// A sandbox outlives its check, and would go on posting to a port that is closed.
    async fn remove(self, shop: &Shop) {
        shop.request("DELETE", &format!("webhook-endpoints/{}", self.id)).await.is(200);
    }
}

async fn webhooks_tell_a_subscriptions_life_in_order(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let mut endpoint = Endpoint::of(&shop, StatusCode::OK).await;
    shop.customer("acme", json!({ "name": "Acme" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core" })).await;

    let start = "2027-04-01T00:00:00.000Z";
    let created = endpoint.gets("subscription.created").await.json;
    assert_eq!((&created["org_id"], &created["created_at"]), (&json!(shop.id), &json!(start)));
    assert_eq!(
        created["data"],
        json!({
            "id": acme.subscription, "status": "active", "plan_id": shop.get("catalog").await["plans.1.id"], "billing_mode": "manual",
            "external_tenant_id": "acme", "tenant_name": "Acme", "plan_name": "Core", "product_name": "bots", "product_slug": "bots",
            "current_period_start": start, "current_period_end": "2027-05-01T00:00:00.000Z", "capacity_units": 3,
            "created_at": start, "updated_at": start, "credits": [{ "pool_key": "credits", "qty_remaining": 2000, "qty_granted": 2000 }],
        })
    );
    assert_ne!(endpoint.gets("subscription.activated").await.json["id"], created["id"]);

    shop.post("customers/acme/credits/spends", json!({ "pool": "credits", "amount": 5, "key": "k" })).await.is(200);
    shop.advance_to("2027-05-01").await;
    endpoint.hears("updated", "past_due").await;

    let unpaid = acme.list("invoices?status=open").await.str("data.0.id");
    shop.post(&format!("invoices/{unpaid}/payments"), json!({})).await.is(201);
    let renewed = endpoint.hears("renewed", "active").await;
    assert_eq!(renewed["credits"], json!([{ "pool_key": "credits", "qty_remaining": 2000, "qty_granted": 4000 }]));
    endpoint.hears("updated", "active").await;

    shop.post(&acme.path("/cancel"), json!({})).await.is(200);
    endpoint.hears("updated", "pending_cancel").await;
    shop.advance_to("2027-06-01").await;
    endpoint.hears("canceled", "canceled").await;

    endpoint.remove(&shop).await;
    shop
}

async fn only_the_new_secret_signs_a_webhook_after_a_rotation(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let mut endpoint = Endpoint::of(&shop, StatusCode::OK).await;
    shop.subscribed("acme", json!({ "plan": "team" })).await;
    endpoint.gets("subscription.created").await;
    let first = endpoint.gets("subscription.activated").await;

    // A replay that met the first attempt's own record of its outcome would be lost.
    let is_recorded = async { while shop.get("deliveries").await["data.0.status"] == "pending" {} };
    tokio::time::timeout(PATIENCE, is_recorded).await.expect("the delivery is recorded within a minute");
    let delivery = shop.get("deliveries").await.str("data.0.id");

    endpoint.secret = shop.post(&format!("webhook-endpoints/{}/rotate", endpoint.id), json!({})).await.str("secret");
    shop.post(&format!("deliveries/{delivery}/replay"), json!({})).await.is(200);
    assert_eq!(endpoint.gets("subscription.activated").await.body, first.body);

    endpoint.remove(&shop).await;
    shop
}

async fn a_test_webhook_is_sent_once(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let mut endpoint = Endpoint::of(&shop, StatusCode::SERVICE_UNAVAILABLE).await;

    let tried = shop.post(&format!("webhook-endpoints/{}/test", endpoint.id), json!({})).await;
    tried.is(200).has(json!({ "delivered": false })).says("503");
    assert_eq!(endpoint.gets("webhook.test").await.json["data"], json!({}));
    shop.get("deliveries").await.has(json!({ "data": [] }));

    let of_our_own = json!({ "url": endpoint.receiver.url, "format": "crovver", "events": ["change.applied"] });
    shop.post("webhook-endpoints", of_our_own).await.is(422).says("subscription.activated");

    endpoint.remove(&shop).await;
    shop
}

async fn a_checkout_is_activated_once_and_a_renewal_told_when_paid(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let mut endpoint = Endpoint::of(&shop, StatusCode::OK).await;

    shop.subscribe("acme", json!({ "plan": "starter" })).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
    assert_eq!(endpoint.hears("activated", "active").await["billing_mode"], "recurring");

    shop.advance_to(MID).await;
    acme.change_by_card(json!({ "seats": 15 })).await.is(201);
    assert_eq!(endpoint.hears("updated", "active").await["capacity_units"], 15);

    shop.advance_to("2027-05-01").await;
    endpoint.hears("updated", "active").await;
    assert_eq!(endpoint.hears("renewed", "active").await["current_period_end"], "2027-06-01T00:00:00.000Z");

    shop.bought("wallet", json!({ "plan": "team", "currency": "NPR", "provider": "khalti" })).await;
    assert_eq!(endpoint.hears("activated", "active").await["external_tenant_id"], "wallet");

    endpoint.remove(&shop).await;
    shop
}
