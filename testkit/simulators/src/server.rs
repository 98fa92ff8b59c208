//! Runs a provider on wiremock, with its faults and its control API.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use jiff::SignedDuration;
use parking_lot::Mutex;
use serde::{Deserialize, de::IntoDeserializer};
use serde_json::{Value, json};
use wiremock::{MockServer, Request, ResponseTemplate};

use crate::{
    Charge, Fault,
    fault::Scripted,
    mocks::{Handlers, mount},
    world::World,
};

/// What becomes of a payment that is waiting for its payer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    #[serde(alias = "complete")]
    Success,
    Decline,
    Cancel,
    Expire,
    /// The payer has acted, and the provider has not decided.
    Pending,
    /// The merchant gives it all back from the provider's dashboard.
    Refund,
}

pub(crate) type Fields = BTreeMap<String, String>;

/// One provider's behaviour.
pub trait Provider: Default + Send + 'static {
    /// Whether faults may strike this path.
    fn is_api(path: &str) -> bool;

    /// `fails` means that the caller will be told 500, whatever this returns.
    fn handle(&mut self, world: &mut World, request: &Request, fails: bool) -> ResponseTemplate;

    /// Returns where the payer's browser goes next.
    fn act(&mut self, world: &mut World, id: &str, outcome: Outcome) -> Result<String, String>;

    fn trouble(status: u16) -> Value;

    /// Controls of this provider's own, below `/_control/`.
    fn control(&mut self, _world: &mut World, _path: &[&str], _body: &Value) -> Result<(), String> {
        Err("no such control; use charges, totals, payments/{id}/{outcome}, faults or reset".to_owned())
    }

    /// Forgets every payment, and keeps its set-up.
    fn reset(&mut self) {
        *self = Self::default();
    }
}

/// A running simulator. It stops when dropped.
pub struct Simulator<P> {
    server: Arc<MockServer>,
    pub(crate) state: Arc<Mutex<(P, World)>>,
}

impl<P: Provider> Simulator<P> {
    /// Starts on a free loopback port.
    pub async fn start() -> Self {
        Self::serve(MockServer::builder()).await
    }

    /// Starts on a socket of the caller's choosing.
    pub async fn start_on(listener: std::net::TcpListener) -> Self {
        Self::serve(MockServer::builder().listener(listener)).await
    }

    async fn serve(builder: wiremock::MockServerBuilder) -> Self {
        let server = Arc::new(builder.disable_request_recording().start().await);
        let state = Arc::new(Mutex::new((P::default(), World { url: server.uri(), ..World::default() })));
        let (lost, served) = (state.clone(), state.clone());
        let handlers = Handlers {
            loses_answer: Box::new(move |request| {
                let (provider, world) = &mut *lost.lock();
                let is_lost = take_fault::<P>(world, request, |fault| fault == Fault::LoseAnswer).is_some();
                if is_lost {
                    provider.handle(world, request, false);
                }
                is_lost
            }),
            respond: Box::new(move |request| respond(&mut served.lock(), request)),
        };
        mount(server.clone(), Arc::new(handlers)).await;
        Self { server, state }
    }

    /// Its address, to use in place of the provider's host.
    pub fn url(&self) -> String {
        self.server.uri()
    }

    /// Decides a payment, named by its id or its pay page's URL. Returns where its payer goes next.
    pub fn act(&self, payment: &str, outcome: Outcome) -> Result<String, String> {
        let (provider, world) = &mut *self.state.lock();
        provider.act(world, payment.rsplit(['/', '=']).next().unwrap_or(payment), outcome)
    }

    /// Makes the next `times` calls or webhooks misbehave, if `on` is part of their `METHOD /path`
    /// or event type. An empty `on` matches all.
    pub fn script(&self, fault: Fault, times: u32, on: &str) {
        self.state.lock().1.script.0.push(Scripted { fault, times, on: on.to_owned() });
    }

    /// Forgets every payment, charge and fault.
    pub fn reset(&self) {
        let (provider, world) = &mut *self.state.lock();
        reset(provider, world);
    }

    pub fn clear_faults(&self) {
        self.state.lock().1.script.0.clear();
    }

    /// Moves this simulator's clock ahead of the real one.
    pub fn advance(&self, by: Duration) {
        self.state.lock().1.ahead += SignedDuration::try_from(by).unwrap_or_default();
    }

    /// One account's recent charges and refunds, oldest first.
    pub fn charges(&self, account: &str) -> Vec<Charge> {
        self.state.lock().1.charges.iter().filter(|charge| charge.account == account).cloned().collect()
    }

    /// All that an account has taken in a currency, less refunds.
    pub fn taken(&self, account: &str, currency: &str) -> i64 {
        self.state.lock().1.totals.get(&(account.to_owned(), currency.to_uppercase())).copied().unwrap_or(0)
    }
}

fn take_fault<P: Provider>(world: &mut World, request: &Request, wanted: impl Fn(Fault) -> bool) -> Option<Fault> {
    let path = request.url.path();
    P::is_api(path).then(|| world.script.take(&format!("{} {path}", request.method), false, wanted)).flatten()
}

fn respond<P: Provider>(state: &mut (P, World), request: &Request) -> ResponseTemplate {
    let (provider, world) = state;
    if let Some(path) = request.url.path().strip_prefix("/_control/") {
        return control(provider, world, request, path)
            .map_or_else(|why| reply(400, json!({ "error": why })), |done| reply(200, done));
    }
    match take_fault::<P>(world, request, |fault| fault != Fault::LoseAnswer) {
        Some(Fault::RateLimit) => reply(429, P::trouble(429)),
        Some(Fault::ErrorBefore) => reply(500, P::trouble(500)),
        Some(Fault::ErrorAfter) => {
            provider.handle(world, request, true);
            reply(500, P::trouble(500))
        }
        Some(Fault::Latency { millis }) => {
            provider.handle(world, request, false).set_delay(Duration::from_millis(millis))
        }
        _ => provider.handle(world, request, false),
    }
}

fn control<P: Provider>(provider: &mut P, world: &mut World, request: &Request, path: &str) -> Result<Value, String> {
    match (request.method.as_str(), path.split('/').collect::<Vec<_>>().as_slice()) {
        ("GET", ["charges"]) => return Ok(json!({ "data": world.charges })),
        ("POST", ["payments", id, outcome]) => {
            return Ok(json!({ "location": provider.act(world, id, outcome_named(outcome)?)? }));
        }
        ("POST", ["faults"]) => world.script.0.push(request.body_json().map_err(|error| error.to_string())?),
        ("DELETE", ["faults"]) => world.script.0.clear(),
        ("GET", ["totals"]) => {
            let total = |((account, currency), amount): (&(String, String), &i64)| json!({ "account": account, "currency": currency, "amount": amount });
            let wanted = fields(request).remove("account");
            let totals = world.totals.iter().filter(|((account, _), _)| wanted.as_ref().is_none_or(|it| it == account));
            return Ok(json!({ "data": totals.map(total).collect::<Vec<_>>() }));
        }
        ("POST", ["reset"]) => reset(provider, world),
        (_, path) => provider.control(world, path, &request.body_json().unwrap_or_default())?,
    }
    Ok(json!({}))
}

fn reset(provider: &mut impl Provider, world: &mut World) {
    provider.reset();
    *world = World { url: std::mem::take(&mut world.url), ..World::default() };
}

fn outcome_named(name: &str) -> Result<Outcome, String> {
    Outcome::deserialize(name.into_deserializer()).map_err(|error: serde::de::value::Error| format!("outcome: {error}"))
}

/// Answers a pay page's form with the redirect that a browser would follow.
pub(crate) fn submit(fields: &Fields, act: impl FnOnce(Outcome) -> Result<String, String>) -> ResponseTemplate {
    match outcome_named(fields.get("outcome").map_or("", String::as_str)).and_then(act) {
        Ok(next) => ResponseTemplate::new(303).insert_header("Location", next),
        Err(why) => reply(400, json!({ "error": why })),
    }
}

pub(crate) fn reply(status: u16, body: Value) -> ResponseTemplate {
    ResponseTemplate::new(status).set_body_json(body)
}

/// The query's fields and the form's.
pub(crate) fn fields(request: &Request) -> Fields {
    request
        .url
        .query_pairs()
        .chain(form_urlencoded::parse(&request.body))
        .map(|(name, value)| (name.into_owned(), value.into_owned()))
        .collect()
}

pub(crate) fn header<'a>(request: &'a Request, name: &str) -> &'a str {
    request.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

pub(crate) fn is_web_url(text: &str) -> bool {
    url::Url::parse(text).is_ok_and(|url| url.scheme().starts_with("http")) && !text.contains(char::is_control)
}
