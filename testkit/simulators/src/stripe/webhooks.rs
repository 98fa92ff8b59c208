//! Signs and delivers events, with three tries as in a Stripe sandbox.

use std::{sync::Arc, time::Duration};

use hmac::{Hmac, Mac};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use sha2::Sha256;
use tokio::sync::watch;

use super::Account;
use crate::{Fault, world::random_id};

type Route = dyn Fn(&str) -> Option<(String, String)> + Send + Sync;

pub(super) struct Webhooks {
    /// By account: an address and a secret. These come before `route`.
    pub(super) endpoints: crate::world::Shelf<(String, String)>,
    pub(super) route: Option<Arc<Route>>,
    pub(super) under_way: watch::Sender<usize>,
    held_back: Option<Webhook>,
    http: reqwest::Client,
}

impl Default for Webhooks {
    fn default() -> Self {
        // Events are sent from more than one runtime, which must not share connections.
        let http = reqwest::Client::builder()
            .no_proxy()
            .pool_max_idle_per_host(0)
            .timeout(Duration::from_secs(20))
            .redirect(reqwest::redirect::Policy::none());
        Self {
            route: None,
            endpoints: Default::default(),
            under_way: watch::Sender::new(0),
            held_back: None,
            http: http.build().unwrap_or_default(),
        }
    }
}

#[derive(Clone)]
struct Webhook {
    url: String,
    secret: String,
    body: String,
}

impl Account<'_> {
    /// Saves an object, and raises an event about it.
    pub(super) fn announce(&mut self, kind: &str, object: Value) -> Value {
        let registered = self.state.webhooks.endpoints.get(&self.key).cloned();
        let Some((url, secret)) = registered.or_else(|| self.state.webhooks.route.as_ref()?(&self.key)) else {
            return self.save(object);
        };
        let event = json!({
            "id": random_id("evt_", 24), "object": "event", "type": kind, "created": self.world.now().as_second(), "livemode": self.is_live(),
            "api_version": "2026-09-30.endive", "pending_webhooks": 1, "request": { "id": null, "idempotency_key": null }, "data": { "object": object },
        });
        let (webhook, webhooks) = (Webhook { url, secret, body: event.to_string() }, &mut self.state.webhooks);
        let (now, delay) = match self.world.script.take(kind, true, |_| true) {
            Some(Fault::DropWebhook) => (Vec::new(), 0),
            Some(Fault::ReorderWebhook) => (webhooks.held_back.replace(webhook).into_iter().collect(), 0),
            Some(Fault::DelayWebhook { millis }) => (vec![webhook], millis),
            Some(Fault::DoubleWebhook) => {
                webhooks.send(vec![webhook.clone()], 0, self.world.ahead);
                (vec![webhook], 0)
            }
            _ => ([webhook].into_iter().chain(webhooks.held_back.take()).collect(), 0),
        };
        webhooks.send(now, delay, self.world.ahead);
        self.save(object)
    }
}

impl Webhooks {
    fn send(&self, in_order: Vec<Webhook>, delay: u64, ahead: SignedDuration) {
        let (http, under_way) = (self.http.clone(), self.under_way.clone());
        under_way.send_modify(|count| *count += 1);
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(delay)).await;
            for webhook in in_order {
                webhook.deliver(&http, ahead).await;
            }
            under_way.send_modify(|count| *count -= 1);
        });
    }
}

impl Webhook {
    async fn deliver(&self, http: &reqwest::Client, ahead: SignedDuration) {
        for pause in [0, 200, 1000] {
            tokio::time::sleep(Duration::from_millis(pause)).await;
            let at = (Timestamp::now() + ahead).as_second();
            let mac = Hmac::<Sha256>::new_from_slice(self.secret.as_bytes()).expect("HMAC takes a key of any length");
            let signature = hex::encode(mac.chain_update(format!("{at}.{}", self.body)).finalize().into_bytes());
            let request = http
                .post(&self.url)
                .header("Stripe-Signature", format!("t={at},v1={signature}"))
                .header("Content-Type", "application/json");
            if request.body(self.body.clone()).send().await.is_ok_and(|reply| reply.status().is_success()) {
                return;
            }
        }
    }
}
