//! One of several people who act at once on the same few customers.

use std::sync::atomic::Ordering;
use std::time::Duration;

use rand::Rng;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::{CUSTOMERS, METERS, Simulation};
use crate::books::minor;
use crate::{Reply, Request, Shop};

const PLANS: [&str; 3] = ["small", "medium", "large"];

pub(super) struct Actor<'a> {
    pub(super) world: &'a Simulation,
    pub(super) rng: StdRng,
}

impl<'a> Actor<'a> {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.rng).cloned().expect("there is something to choose from")
    }

    fn shop(&mut self) -> &'a Shop {
        &self.world.shops[self.rng.random_range(0..self.world.shops.len())]
    }

    /// A provider may fail a request, and an outage may. Nothing else may.
    async fn send(&self, request: Request) -> Reply {
        let reply = request.await;
        self.world.history.lock().push(reply.to_string().chars().take(420).collect());
        let down = matches!(reply.status, 0 | 503);
        assert!(reply.status != 500 && (!down || self.world.outages), "the server failed: {reply}");
        if down {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        reply
    }

    async fn post(&mut self, path: &str, body: Value) -> Reply {
        let shop = self.shop();
        self.send(shop.post(path, body)).await
    }

    /// One of the newest few records of a list.
    async fn any(&mut self, list: &str) -> Option<Value> {
        let shop = self.shop();
        let page = self.send(shop.get(&format!("{list}&limit=4"))).await;
        page["data"].as_array()?.choose(&mut self.rng).cloned()
    }

    /// False if the server was down.
    pub(super) async fn step(&mut self) -> bool {
        let index = self.rng.random_range(0..CUSTOMERS);
        let (customer, shop) = (format!("c{index}"), self.shop());
        let listed = self.send(shop.get(&format!("subscriptions?customer={customer}&limit=1"))).await;
        if listed.status != 200 {
            return false;
        }
        let newest = &listed["data.0"];
        let path = format!("subscriptions/{}", text(&newest["id"]));
        if self.rng.random_bool(0.3) {
            self.report_use(&customer).await;
        }

        match self.rng.random_range(0..100) {
            0..4 => self.move_clock().await,
            4..12 if self.world.has_faults.load(Ordering::SeqCst) => self.script_fault().await,
            _ if newest["status"].as_str().is_none_or(|status| matches!(status, "canceled" | "incomplete")) => {
                self.purchase(&customer, index).await
            }
            4..28 => self.pay_an_invoice(&customer).await,
            _ if matches!(text(&newest["status"]), "past_due" | "suspended") && self.rng.random_bool(0.6) => {
                self.pay_an_invoice(&customer).await
            }
            28..58 => self.change(&path).await,
            58..66 => {
                let users: Vec<_> = (0..20)
                    .filter(|_| self.rng.random_bool(0.15))
                    .map(|number| json!({ "user": format!("u{number}") }))
                    .collect();
                self.post(&format!("{path}/seats"), json!({ "users": users })).await;
            }
            66..72 => {
                let user = self.rng.random_range(0..20);
                self.send(shop.request("DELETE", &format!("{path}/seats/u{user}"))).await;
            }
            72..84 => self.use_credits(&customer).await,
            84..90 => self.give_back(&customer).await,
            90..93 => {
                let change = self.pick(&["pending_change", "scheduled_change"]);
                self.send(shop.request("DELETE", &format!("changes/{}", text(&newest[change]["id"])))).await;
            }
            93..96 => self.turn_card(&customer).await,
            _ => {
                let (route, body) = self.pick(&[
                    ("cancel", json!({})),
                    ("resume", json!({})),
                    ("resume", json!({})),
                    ("cancel", json!({ "timing": "immediately", "credit_unused": true })),
                ]);
                self.post(&format!("{path}/{route}"), body).await;
            }
        }
        true
    }

    async fn move_clock(&mut self) {
        let by = Duration::from_secs(self.rng.random_range(600..900_000));
        let now = {
            let mut clock = self.world.clock.lock();
            *clock += by;
            *clock
        };

        if self.post("clock", json!({ "now": now })).await.status == 200 {
            let mut reached = self.world.reached.lock();
            *reached = now.max(*reached);
        }
    }

    async fn script_fault(&mut self) {
        let simulators = &self.world.simulators;
        let url = self.pick(&[
            &simulators.stripe,
            &simulators.stripe,
            &simulators.stripe,
            &simulators.khalti,
            &simulators.esewa,
        ]);
        let faults = [
            "latency",
            "rate_limit",
            "error_before",
            "error_after",
            "lose_answer",
            "drop_webhook",
            "delay_webhook",
            "double_webhook",
            "reorder_webhook",
        ];
        let fault = self.pick(if *url == simulators.stripe { &faults } else { &faults[..5] });
        let script = json!({ "fault": fault, "millis": 40, "times": self.rng.random_range(1..=4) });
        self.send(Request::new("POST", &format!("{url}/_control/faults")).json(script)).await;
    }

    async fn purchase(&mut self, customer: &str, index: usize) {
        let (currency, provider) = [
            ("NPR", "khalti"),
            ("USD", "stripe"),
            ("JPY", "stripe"),
            ("NPR", "esewa"),
            ("USD", "stripe"),
            ("KWD", "stripe"),
        ][index % 6];
        let terms = json!({
            "customer": customer, "plan": self.pick(&PLANS), "seats": self.rng.random_range(1..15), "currency": currency, "provider": provider,
            "coupon": self.pick(&[None, Some("THIRD")]), "collection": self.pick(&["checkout", "checkout", "checkout", "saved_card", "external"]),
        });
        let started = self.post("subscriptions", terms).await;
        self.visit(&started["checkout_url"], provider).await;
    }

    async fn change(&mut self, path: &str) {
        let target = json!({
            "plan": self.pick(&[None, Some(0), Some(1), Some(2)]).map(|index: usize| PLANS[index]), "seats": self.rng.random_range(1..25),
            "interval": self.pick(&[None, None, None, None, None, Some("month"), Some("year"), Some("week")]), "timing": self.pick(&[None, None, Some("immediately")]),
        });
        let quote = self.post(&format!("{path}/quotes"), target).await;
        let collection = self.pick(&["checkout", "saved_card", "saved_card", "invoice", "next_invoice", "external"]);
        let (request, key) =
            (json!({ "quote": quote["token"], "collection": collection }), self.rng.random::<u64>().to_string());
        let mut change = None;
        // An impatient client sends it again.
        for _ in 0..self.pick(&[1, 1, 2]) * usize::from(quote.status == 200) {
            let shop = self.shop();
            change = Some(
                self.send(shop.post(&format!("{path}/changes"), request.clone()).header("Idempotency-Key", &key)).await,
            )
            .filter(|reply| reply.status == 201)
            .or(change);
        }
        let Some(change) = change else { return };
        assert_eq!(
            (&change["net"], &change["tax"]),
            (&quote["net"], &quote["tax"]),
            "a change differs from its quote: {change}"
        );
        if change["status"] == "applied" {
            self.world
                .acknowledged
                .lock()
                .push((format!("changes/{}", change.str("id")), json!({ "status": "applied" })));
        }
        let provider = self.provider_for(&change["currency"]);
        self.visit(&change["checkout_url"], provider).await;
    }

    fn provider_for(&mut self, currency: &Value) -> &'static str {
        if currency == "NPR" { self.pick(&["khalti", "esewa"]) } else { "stripe" }
    }

    async fn pay_an_invoice(&mut self, customer: &str) {
        let Some(invoice) = self.any(&format!("invoices?customer={customer}&status=open")).await else { return };
        match self.pick(&["page", "page", "page", "payments", "void"]) {
            "page" => {
                let provider = self.provider_for(&invoice["currency"]);
                self.visit(&invoice["pay_url"], provider).await;
            }
            route => drop(self.post(&format!("invoices/{}/{route}", text(&invoice["id"])), json!({})).await),
        }
    }

    /// Goes to a checkout and usually pays, sometimes after doing something else. The tab is often closed too early.
    async fn visit(&mut self, url: &Value, provider: &str) {
        let shop = self.shop();
        let Some(page) = shop.open_checkout(text(url), provider).await.filter(|page| !page.is_empty()) else { return };
        if self.rng.random_bool(0.2) {
            Box::pin(self.step()).await;
        }
        let (simulator, id) =
            (page.split('/').take(3).collect::<Vec<_>>().join("/"), page.rsplit(['/', '=']).next().unwrap_or_default());
        let outcome = self.pick(&["success", "success", "success", "success", "success", "decline", "expire"]);
        let back = self.send(Request::new("POST", &format!("{simulator}/_control/payments/{id}/{outcome}"))).await;
        if text(&back["location"]).contains("/pay/")
            && !text(&back["location"]).contains("/c/pay/")
            && self.rng.random_bool(0.7)
        {
            self.send(Request::new("GET", text(&back["location"]))).await;
        }
    }

    /// Some events are late, and a batch may be sent again, through either node.
    async fn report_use(&mut self, customer: &str) {
        let now = *self.world.reached.lock();
        let mut events = Vec::new();

        for _ in 0..self.rng.random_range(1..8) {
            let (id, meter) = (self.rng.random::<u64>().to_string(), self.pick(&METERS));
            let age = Duration::from_secs(self.rng.random_range(0..30 * 86_400));
            let at = self.pick(&[None, Some(now - age)]);

            events.push(json!({ "id": id, "customer": customer, "meter": meter, "value": self.rng.random_range(1..90), "at": at }));
        }

        let mut accepted = 0;
        for _ in 0..self.pick(&[1, 1, 2]) {
            let reply = self.post("usage-events", json!({ "events": events })).await;
            let Some(rejected) = reply["rejected"].as_array() else { continue };

            let answered = events.iter().filter(|event| rejected.iter().all(|each| each["id"] != event["id"]));
            let dated =
                answered.map(|event| (text(&event["id"]).to_owned(), text(&event["at"]).parse().unwrap_or(now)));

            self.world.answered_events.lock().extend(dated);
            accepted += reply["accepted"].as_u64().unwrap_or(0);
        }

        assert!(accepted <= events.len() as u64, "an event was accepted twice: {events:?}");
    }

    async fn use_credits(&mut self, customer: &str) {
        if self.rng.random_bool(0.25) {
            let order = json!({ "pack": "pack", "collection": self.pick(&["checkout", "saved_card"]) });
            let bought = self.post(&format!("customers/{customer}/credits/purchases"), order).await;
            let provider = self.provider_for(&bought["currency"]);
            return self.visit(&bought["checkout_url"], provider).await;
        }
        let spend = json!({ "pool": "credits", "amount": self.rng.random_range(1..400), "key": self.rng.random_range(0..400).to_string() });
        let spent = self.post(&format!("customers/{customer}/credits/spends"), spend).await;
        assert!(spent["remaining"].as_i64().is_none_or(|left| left >= 0), "a hard pool is overdrawn: {spent}");
    }

    /// eSewa's refunds are only recorded, so its simulator would never hear of them.
    async fn give_back(&mut self, customer: &str) {
        let Some(payment) = self
            .any(&format!("payments?customer={customer}&status=succeeded"))
            .await
            .filter(|it| it["provider"] != "esewa")
        else {
            return;
        };
        let part = self.pick(&[None, Some("1"), Some("5")]);
        let path = self.pick(&[
            format!("payments/{}/refunds", text(&payment["id"])),
            format!("invoices/{}/credit-notes", text(&payment["invoice"])),
        ]);
        let made = self.post(&path, json!({ "amount": part })).await;
        assert!(
            made["amount"].is_null() || minor(&made["amount"]) <= minor(&payment["amount"]),
            "more was refunded than was paid: {made}"
        );
        self.world.acknowledged.lock().push((
            format!("payments/{}", text(&payment["id"])),
            json!({ "status": "succeeded", "amount": payment["amount"] }),
        ));
    }

    async fn turn_card(&mut self, customer: &str) {
        let Some(card) = self.any(&format!("customers/{customer}/payment-methods?")).await else { return };
        let behaviour = self.pick(&[
            "pm_card_visa",
            "pm_card_visa",
            "pm_card_chargeCustomerFail",
            "pm_card_authenticationRequired",
        ]);
        self.send(Request::new(
            "POST",
            &format!("{}/_control/cards/{}/{behaviour}", self.world.simulators.stripe, text(&card["reference"])),
        ))
        .await;
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
