//! The words that scenarios are written in: a deployment, a sandbox in it, and its customers.

use serde_json::{Value, json};

use crate::{Reply, Request};

/// A running server, and its operator's key.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Deployment {
    pub url: String,
    pub service_key: String,
}

/// One merchant, called with its secret key. A path without a leading slash is below `/api/v1`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Shop {
    pub deployment: Deployment,
    pub id: String,
    pub secret_key: String,
    pub public_key: String,
}

/// A customer with one subscription.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Customer {
    pub shop: Shop,
    /// Their external id.
    pub id: String,
    pub subscription: String,
}

/// A date alone is its midnight in UTC.
fn instant(when: &str) -> String {
    if when.contains('T') { when.to_owned() } else { format!("{when}T00:00:00Z") }
}

fn merged(mut base: Value, more: Value) -> Value {
    more.as_object().into_iter().flatten().for_each(|(key, value)| base[key] = value.clone());
    base
}

impl Deployment {
    pub fn new(url: &str, service_key: &str) -> Self {
        Self { url: url.trim_end_matches('/').to_owned(), service_key: service_key.to_owned() }
    }

    /// A request without a key.
    pub fn request(&self, method: &str, path: &str) -> Request {
        Request::new(method, &format!("{}{}{path}", self.url, if path.starts_with('/') { "" } else { "/api/v1/" }))
    }

    /// A new sandbox whose clock stands at `when`.
    pub async fn sandbox(&self, when: &str, catalog: &str) -> Shop {
        self.merchant(json!({ "name": "Test shop", "sandbox": true, "now": instant(when) }), catalog).await
    }

    pub async fn merchant(&self, fields: Value, catalog: &str) -> Shop {
        let made =
            self.request("POST", "merchants").header("x-service-key", &self.service_key).json(fields).await.is(201);
        let shop = Shop {
            deployment: self.clone(),
            id: made.str("id"),
            secret_key: made.str("secret_key"),
            public_key: made.str("public_key"),
        };
        shop.request("PUT", "catalog").header("content-type", "application/toml").body(catalog).await.is(200);
        shop
    }
}

impl Shop {
    pub fn request(&self, method: &str, path: &str) -> Request {
        self.deployment.request(method, path).bearer(&self.secret_key)
    }

    pub fn get(&self, path: &str) -> Request {
        self.request("GET", path)
    }

    pub fn post(&self, path: &str, body: Value) -> Request {
        self.request("POST", path).json(body)
    }

    pub fn patch(&self, path: &str, body: Value) -> Request {
        self.request("PATCH", path).json(body)
    }

    /// Every record of a list, over all its pages.
    pub async fn all(&self, path: &str) -> Vec<Value> {
        let (mut records, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self
                .get(&format!("{path}{}limit=100&cursor={cursor}", if path.contains('?') { '&' } else { '?' }))
                .await
                .is(200);
            records.extend(page["data"].as_array().cloned().unwrap_or_default());
            let Some(next) = page["next_cursor"].as_str() else { return records };
            next.clone_into(&mut cursor);
        }
    }

    pub async fn advance_to(&self, when: &str) {
        self.post("clock", json!({ "now": instant(when) })).await.is(200);
    }

    /// Has every open payment checked with its provider, and leaves the clock where it is.
    pub async fn reconcile(&self) {
        self.advance_to(&self.get("merchant").await.str("now")).await;
    }

    pub async fn customer(&self, id: &str, fields: Value) -> Reply {
        self.post("customers", merged(json!({ "external_id": id }), fields)).await.is(201)
    }

    /// Asks for a subscription, creating the customer if they are new.
    pub async fn subscribe(&self, id: &str, terms: Value) -> (Customer, Reply) {
        self.post("customers", json!({ "external_id": id })).await;
        let started = self.post("subscriptions", merged(json!({ "customer": id }), terms)).await.is(201);
        (Customer { shop: self.clone(), id: id.to_owned(), subscription: started.str("id") }, started)
    }

    /// A customer whose first period was paid outside.
    pub async fn subscribed(&self, id: &str, terms: Value) -> Customer {
        self.subscribe(id, merged(json!({ "collection": "external" }), terms)).await.0
    }

    /// A customer who has paid at a simulator: by card, unless the terms name a provider.
    pub async fn bought(&self, id: &str, terms: Value) -> Customer {
        let provider = terms["provider"].as_str().unwrap_or("stripe").to_owned();
        let (customer, started) = self.subscribe(id, terms).await;
        self.pay(&started.str("checkout_url"), &provider).await;
        customer
    }

    /// Follows a checkout URL to the provider's own page, as a browser would. `None` where our pay page refuses.
    pub async fn open_checkout(&self, url: &str, provider: &str) -> Option<String> {
        if !url.contains("/pay/") || url.contains("/c/pay/") {
            return Some(url.to_owned());
        }
        let mut next = Request::new("POST", url).form(&[("provider", provider)]).await;
        if next.status == 200 {
            let action = next.text().split("action=\"").nth(1)?.split('"').next()?.to_owned();
            next = Request::new("POST", &action).form(&next.hidden_fields()).await;
        }
        Some(next.header("location").to_owned()).filter(|page| !page.is_empty())
    }

    /// Pays at a simulator, and has Prorata learn of it.
    pub async fn pay(&self, url: &str, provider: &str) {
        let page =
            self.open_checkout(url, provider).await.unwrap_or_else(|| panic!("{url} opens no payment with {provider}"));
        Request::new("POST", &page).form(&[("outcome", "success")]).await.is(303);
        self.reconcile().await;
    }

    pub async fn assert_books_balance(&self) {
        self.get("audit").await.has(json!({ "ok": true, "violations": [] }));
        self.get("parked-jobs").await.has(json!({ "data": [] }));
    }
}

impl Customer {
    /// A path below their subscription.
    pub fn path(&self, below: &str) -> String {
        format!("subscriptions/{}{below}", self.subscription)
    }

    pub async fn state(&self) -> Reply {
        self.shop.get(&self.path("")).await.is(200)
    }

    pub fn quote(&self, target: Value) -> Request {
        self.shop.post(&self.path("/quotes"), target)
    }

    pub fn change(&self, request: Value) -> Request {
        self.shop.post(&self.path("/changes"), request)
    }

    /// A change that is paid by the saved card.
    pub fn change_by_card(&self, target: Value) -> Request {
        self.change(merged(json!({ "collection": "saved_card" }), target))
    }

    pub fn request_capacity(&self, seats: u32) -> Request {
        self.shop.post(
            "/api/public/capacity/proration-checkout",
            json!({ "externalTenantId": self.id, "newCapacity": seats }),
        )
    }

    /// Seats the users `u{n}`.
    pub fn allocate(&self, users: impl IntoIterator<Item = u32>) -> Request {
        let users: Vec<_> = users.into_iter().map(|number| json!({ "externalUserId": format!("u{number}") })).collect();
        self.shop.post("/api/public/capacity/bulk-allocate", json!({ "requestingEntityId": self.id, "users": users }))
    }

    /// Their `invoices`, `payments`, `changes` or `events`, newest first.
    pub async fn list(&self, what: &str) -> Reply {
        self.shop
            .get(&format!("{what}{}customer={}", if what.contains('?') { '&' } else { '?' }, self.id))
            .await
            .is(200)
    }

    /// Their balance in a currency; `0` where they never had one.
    pub async fn balance(&self, currency: &str) -> String {
        self.shop.get(&format!("customers/{}", self.id)).await.is(200)["balances"][currency]
            .as_str()
            .unwrap_or("0")
            .to_owned()
    }

    /// A token with these permissions, or with null all of them.
    pub async fn token(&self, permissions: Value) -> String {
        self.shop
            .post(&format!("customers/{}/tokens", self.id), json!({ "permissions": permissions }))
            .await
            .is(201)
            .str("token")
    }

    /// Saves one of Stripe's test cards at the simulator, and returns its id.
    pub async fn save_card(&self, card: &str) -> String {
        let path = format!("customers/{}/payment-methods", self.id);
        let checkout = self.shop.post(&path, json!({})).await.is(201).str("checkout_url");
        Request::new("POST", &checkout).form(&[("outcome", "success"), ("card", card)]).await.is(303);
        self.shop.reconcile().await;
        let methods = self.shop.all(&path).await;
        methods.last().and_then(|method| method["id"].as_str()).expect("the card is saved").to_owned()
    }
}
