//! Stripe: customers, Checkout Sessions, PaymentIntents, refunds, disputes, signed webhooks, and the lists of Stripe
//! Billing. Any `sk_test_` or `sk_live_` key is an account of its own, and `rk_test_readonly_X` only reads `sk_test_X`.

mod api;
mod cards;
mod checkout;
mod customers;
mod disputes;
mod intents;
mod prices;
mod subscriptions;
mod webhooks;

use std::{collections::HashMap, sync::Arc};

use serde_json::{Value, json};
use wiremock::{Request, ResponseTemplate};

use crate::{
    Outcome, Simulator,
    server::{Fields, Provider, fields},
    world::{Shelf, World, random_id},
};

/// The Stripe simulator. A payment's id is its Checkout Session's or its PaymentIntent's.
pub type Stripe = Simulator<StripeState>;

/// What [`Stripe`] remembers.
#[derive(Default)]
pub struct StripeState {
    /// By the id's prefix; each with the key of its account.
    objects: HashMap<String, Shelf<(String, Value)>>,
    /// What a session was created with, which Stripe does not show again.
    orders: Shelf<Fields>,
    replies: Shelf<api::Stored>,
    webhooks: webhooks::Webhooks,
    adopts_cards: bool,
    exchanges: Option<Vec<Exchange>>,
}

/// One call to the API, and its answer.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exchange {
    pub method: String,
    pub path: String,
    /// The query's or the form's fields, by their bracketed names.
    pub fields: std::collections::BTreeMap<String, String>,
    pub status: u16,
    pub body: Value,
}

/// One account at work.
struct Account<'a> {
    state: &'a mut StripeState,
    world: &'a mut World,
    key: String,
}

/// An HTTP status and Stripe's `error` object.
type Refusal = (u16, Value);
type Answer = Result<Value, Refusal>;

fn invalid(code: Option<&str>, param: &str, message: impl Into<String>) -> Refusal {
    let mut error = json!({ "type": "invalid_request_error", "param": param, "message": message.into() });
    if let Some(code) = code {
        error["code"] = code.into();
    }
    (400, error)
}

fn text<'a>(object: &'a Value, field: &str) -> &'a str {
    object[field].as_str().unwrap_or_default()
}

fn explain((_, error): Refusal) -> String {
    text(&error, "message").to_owned()
}

impl StripeState {
    fn shelf(&mut self, id: &str) -> &mut Shelf<(String, Value)> {
        let kind = ["cus", "cs", "pi", "seti", "pm", "re", "dp", "prod", "price", "sub"]
            .into_iter()
            .find(|kind| id.split('_').next() == Some(kind));
        self.objects.entry(kind.unwrap_or_default().to_owned()).or_default()
    }

    fn turn_card(&mut self, payment_method: &str, card: &str) -> Result<(), String> {
        let (_, method) = self.shelf(payment_method).get(payment_method).ok_or("no such payment method")?;
        let behaviour = cards::behaviour(card).ok_or("no such test card")?;

        method["metadata"][cards::BEHAVES_AS] = behaviour.into();
        method["card"]["country"] = cards::country(behaviour).into();
        Ok(())
    }

    fn account_of<'a>(&'a mut self, world: &'a mut World, id: &str) -> Result<Account<'a>, String> {
        let key = self.shelf(id).get(id).ok_or("no such payment")?.0.clone();
        Ok(Account { state: self, world, key })
    }
}

impl Account<'_> {
    fn is_live(&self) -> bool {
        self.key.contains("_live_")
    }

    fn create(&mut self, prefix: &str, kind: &str, mut object: Value) -> Value {
        object["id"] = random_id(prefix, 24).into();
        (object["object"], object["created"]) = (kind.into(), self.world.now().as_second().into());
        if kind != "refund" {
            object["livemode"] = self.is_live().into();
        }
        self.save(object)
    }

    fn save(&mut self, object: Value) -> Value {
        let id = text(&object, "id");
        self.state.shelf(id).put(id, (self.key.clone(), object.clone()));
        object
    }

    fn find(&mut self, kind: &str, id: &str) -> Answer {
        let found = self.state.shelf(id).get(id).filter(|(key, object)| *key == self.key && object["object"] == kind);
        found
            .map(|(_, object)| object.clone())
            .ok_or_else(|| (404, invalid(Some("resource_missing"), kind, format!("No such {kind}: '{id}'")).1))
    }

    fn all(&mut self, prefix: &str, wanted: impl Fn(&Value) -> bool) -> Vec<Value> {
        let own = self.state.shelf(prefix).newest_first().filter(|(key, object)| *key == self.key && wanted(object));
        own.map(|(_, object)| object.clone()).collect()
    }
}

impl Provider for StripeState {
    fn is_api(path: &str) -> bool {
        path.starts_with("/v1/")
    }

    fn handle(&mut self, world: &mut World, request: &Request, fails: bool) -> ResponseTemplate {
        match request.url.path().strip_prefix("/c/pay/").map(|id| (id, self.account_of(world, id))) {
            Some((id, Ok(mut account))) => account.pay_page(id, (request.method == "POST").then(|| fields(request))),
            Some((_, Err(_))) => ResponseTemplate::new(404),
            None => api::handle(self, world, request, fails),
        }
    }

    fn act(&mut self, world: &mut World, id: &str, outcome: Outcome) -> Result<String, String> {
        let mut account = self.account_of(world, id)?;
        match outcome {
            Outcome::Refund => {
                account.refund(&Fields::from([("payment_intent".to_owned(), id.to_owned())])).map(|_| String::new())
            }
            Outcome::Success | Outcome::Decline if id.starts_with("pi_") => {
                account.finish_processing(id, outcome == Outcome::Success).map(|_| String::new())
            }
            _ => account.decide(id, outcome, cards::GOOD),
        }
        .map_err(explain)
    }

    fn control(&mut self, world: &mut World, path: &[&str], body: &Value) -> Result<(), String> {
        match path {
            ["webhooks"] if ["account", "url", "secret"].iter().any(|field| text(body, field).is_empty()) => Err("send account, url and secret".to_owned()),
            ["webhooks"] => {
                self.webhooks.endpoints.put(text(body, "account"), (text(body, "url").to_owned(), text(body, "secret").to_owned()));
                Ok(())
            }
            ["cards", method, card] => self.turn_card(method, card),
            ["disputes", intent, status] => self.account_of(world, intent)?.dispute(intent, status, body["amount"].as_i64()).map_err(explain),
            ["refunds", refund, status @ ("succeeded" | "failed")] => self.account_of(world, refund)?.settle_refund(refund, status).map_err(explain),
            _ => Err("no such control; use charges, totals, payments/{id}/{outcome}, faults, reset, webhooks, cards/{id}/{card}, refunds/{id}/{status} or disputes/{id}/{status}".to_owned()),
        }
    }

    fn reset(&mut self) {
        *self =
            Self { webhooks: std::mem::take(&mut self.webhooks), adopts_cards: self.adopts_cards, ..Self::default() };
    }

    fn trouble(status: u16) -> Value {
        match status {
            429 => {
                json!({ "error": { "type": "invalid_request_error", "code": "rate_limit", "message": "Too many requests." } })
            }
            _ => json!({ "error": { "type": "api_error", "message": "Something went wrong on our end." } }),
        }
    }
}

impl Stripe {
    /// Says, for an account's secret key, where its webhooks go and the secret that signs them.
    pub fn route_webhooks(&self, route: impl Fn(&str) -> Option<(String, String)> + Send + Sync + 'static) {
        self.state.lock().0.webhooks.route = Some(Arc::new(route));
    }

    /// Waits until every webhook raised so far has been delivered, dropped or given up on.
    pub async fn webhooks_settled(&self) {
        let mut under_way = self.state.lock().0.webhooks.under_way.subscribe();
        // The sender lives as long as `self` does.
        under_way.wait_for(|count| *count == 0).await.ok();
    }

    /// Pays a Checkout Session with one of Stripe's test cards, by name or number.
    ///
    /// ```
    /// # tokio::runtime::Runtime::new().unwrap().block_on(async {
    /// let stripe = prorata_simulators::Stripe::start().await;
    /// let order = "mode=payment&success_url=https://shop.example&line_items[0][quantity]=1\
    ///     &line_items[0][price_data][currency]=usd&line_items[0][price_data][unit_amount]=1750\
    ///     &line_items[0][price_data][product_data][name]=Seats";
    /// let request = reqwest::Client::new().post(format!("{}/v1/checkout/sessions", stripe.url()));
    /// let reply = request.bearer_auth("sk_test_any").body(order).send().await.unwrap();
    /// let session: serde_json::Value = reply.json().await.unwrap();
    ///
    /// for (card, taken) in [("4000 0000 0000 0002", 0), ("4242 4242 4242 4242", 1750)] {
    ///     stripe.pay_with(session["id"].as_str().unwrap(), card).unwrap();
    ///     assert_eq!(stripe.taken("sk_test_any", "USD"), taken);
    /// }
    /// stripe.reset();
    /// assert_eq!(stripe.charges("sk_test_any"), []);
    /// # });
    /// ```
    pub fn pay_with(&self, session: &str, card: &str) -> Result<String, String> {
        let (id, (state, world)) = (session.rsplit('/').next().unwrap_or(session), &mut *self.state.lock());
        state.account_of(world, id)?.decide(id, Outcome::Success, card).map_err(explain)
    }

    /// Makes a saved card behave as another test card from now on.
    ///
    /// In place of a card, a decline code such as `stolen_card` has it decline so, without an `advice_code`.
    /// `processing` or `requires_confirmation` leaves its charges in that status.
    pub fn turn_card(&self, payment_method: &str, card: &str) -> Result<(), String> {
        self.state.lock().0.turn_card(payment_method, card)
    }

    /// Keeps every API call from now on, and returns those kept so far.
    pub fn record(&self) -> Vec<Exchange> {
        self.state.lock().0.exchanges.replace(Vec::new()).unwrap_or_default()
    }

    /// Sends one account's webhooks to `url`, signed with `secret`.
    pub fn send_webhooks(&self, account: &str, url: &str, secret: &str) {
        self.state.lock().0.webhooks.endpoints.put(account, (url.to_owned(), secret.to_owned()));
    }

    /// Takes a customer or card that it has never seen for a good one, as after a restart.
    pub fn adopt_unknown_cards(&self) {
        self.state.lock().0.adopts_cards = true;
    }

    /// Opens or moves a dispute of a PaymentIntent: `needs_response`, then `won` or `lost`. A lost one can
    /// still be won. An inquiry opens as `warning_needs_response`, and `prevented` repays the payer at once.
    pub fn dispute(&self, payment_intent: &str, status: &str) -> Result<(), String> {
        let (state, world) = &mut *self.state.lock();
        state.account_of(world, payment_intent)?.dispute(payment_intent, status, None).map_err(explain)
    }

    /// Opens a dispute for a part of a PaymentIntent, or for more, as when a bank joins several renewals in one.
    pub fn dispute_amount(&self, payment_intent: &str, amount: i64) -> Result<(), String> {
        let (state, world) = &mut *self.state.lock();
        let mut account = state.account_of(world, payment_intent)?;

        account.dispute(payment_intent, "needs_response", Some(amount)).map_err(explain)
    }

    /// Moves a refund to `succeeded` or `failed`, as a bank may days later.
    pub fn settle_refund(&self, refund: &str, status: &str) -> Result<(), String> {
        let (state, world) = &mut *self.state.lock();
        state.account_of(world, refund)?.settle_refund(refund, status).map_err(explain)
    }

    /// Any object, as Stripe's API would show it.
    pub fn object(&self, id: &str) -> Option<Value> {
        let id = id.rsplit('/').next()?;
        self.state.lock().0.shelf(id).get(id).map(|(_, object)| object.clone())
    }

    /// Stores an object that an account had before this simulator started, such as a paid PaymentIntent.
    /// It needs its `id` and `object`. No money moves, and no webhook is sent.
    pub fn adopt_object(&self, account: &str, object: Value) {
        let (state, world) = &mut *self.state.lock();

        Account { state, world, key: account.to_owned() }.save(object);
    }
}
