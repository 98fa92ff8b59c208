//! Stripe's wire: keys, idempotency, known parameters, expansion and lists.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use wiremock::{Request, ResponseTemplate};

use super::{Account, Answer, Refusal, StripeState, invalid, text};
use crate::{
    server::{Fields, Provider, fields, header, reply},
    world::World,
};

const KEY_LIFE: SignedDuration = SignedDuration::from_hours(24);
const DEEPEST_EXPANSION: usize = 4;
const SHOWN_ON_REQUEST: [&str; 4] = ["applies_to", "currency_options", "tax_ids", "tiers"];

pub(super) struct Stored {
    request: (String, Fields),
    status: u16,
    body: Value,
    at: Timestamp,
}

pub(super) fn handle(state: &mut StripeState, world: &mut World, request: &Request, fails: bool) -> ResponseTemplate {
    let key = header(request, "authorization").strip_prefix("Bearer ").unwrap_or_default();
    if !["sk_test_", "sk_live_", "rk_test_", "rk_live_"].iter().any(|prefix| key.starts_with(prefix))
        || key.contains("invalid")
    {
        return reply(
            401,
            json!({ "error": { "type": "invalid_request_error", "message": "Invalid API Key provided." } }),
        );
    }

    let read_account = key.strip_prefix("rk_").and_then(|rest| rest.split_once("_readonly_"));
    if read_account.is_some() && request.method != "GET" {
        return reply(
            403,
            json!({ "error": { "type": "invalid_request_error", "message": "This key may only read." } }),
        );
    }

    let key = &read_account.map_or(key.to_owned(), |(mode, name)| format!("sk_{mode}_{name}"));
    let (asked, now) = ((request.url.path().to_owned(), fields(request)), world.now());
    let idempotency = Some(header(request, "idempotency-key"))
        .filter(|given| !given.is_empty() && request.method == "POST")
        .map(|given| format!("{key} {given}"));
    match idempotency
        .as_ref()
        .and_then(|id| state.replies.get(id))
        .filter(|stored| now.duration_since(stored.at) < KEY_LIFE)
    {
        Some(stored) if stored.request == asked => {
            return reply(stored.status, stored.body.clone()).insert_header("Idempotent-Replayed", "true");
        }
        Some(_) => {
            return reply(
                400,
                json!({ "error": { "type": "idempotency_error", "message": "This key was first used with other parameters." } }),
            );
        }
        None => {}
    }
    let mut account = Account { state, world, key: key.to_owned() };
    let answer =
        account.route(request.method.as_str(), &asked.0, &asked.1).and_then(|object| account.expand(object, &asked.1));
    // A request that fails validation never began, and is not remembered, whatever its caller is told.
    let began = !matches!(answer, Err((400 | 404, _)));
    let (status, body) = match answer {
        _ if fails => (500, StripeState::trouble(500)),
        Ok(object) => (200, object),
        Err((status, error)) => (status, json!({ "error": error })),
    };
    if let Some(kept) = &mut state.exchanges {
        kept.push(super::Exchange {
            method: request.method.to_string(),
            path: asked.0.clone(),
            fields: asked.1.clone(),
            status,
            body: body.clone(),
        });
    }
    if let Some(id) = idempotency.filter(|_| began) {
        state.replies.put(&id, Stored { request: asked, status, body: body.clone(), at: now });
    }
    reply(status, body)
}

impl Account<'_> {
    fn route(&mut self, method: &str, path: &str, params: &Fields) -> Answer {
        let is = |object: &Value, field: &str| params.get(field).is_none_or(|wanted| object[field] == **wanted);
        let since = number(params, "created[gte]")?.unwrap_or(0);
        let is_recent = |object: &Value| object["created"].as_i64() >= Some(since);

        match (method, path.split('/').skip(2).collect::<Vec<_>>().as_slice()) {
            ("POST", ["customers"]) => self.add_customer(params),
            ("GET", ["customers"]) => page(self.all("cus", is_recent), path, params, "created"),
            ("POST", ["products"]) => self.add_product(params),
            ("GET", ["products"]) => page(self.all("prod", |_| true), path, params, ""),
            ("POST", ["prices"]) => self.add_price(params),
            ("GET", ["prices", id]) => self.find("price", id),
            ("GET", ["prices"]) => page(self.prices(params), path, params, "active type"),
            ("POST", ["coupons"]) => self.add_coupon(params),
            ("GET", ["coupons"]) => page(self.coupons(), path, params, ""),
            ("POST", ["subscriptions"]) => self.subscribe(params),
            ("GET", ["subscriptions"]) => page(self.subscriptions(params), path, params, "customer status"),
            ("GET", ["subscriptions", id]) => self.find("subscription", id),
            ("POST", ["subscriptions", id]) => self.update_subscription(id, params),
            ("DELETE", ["subscriptions", id]) => self.cancel_subscription(id),
            ("GET", ["customers", id]) => self.find("customer", id),
            ("GET", ["customers", id, "payment_methods"]) => {
                page(self.all("pm", |method| method["customer"] == *id), path, params, "type")
            }
            ("GET", ["payment_methods"]) => {
                page(self.all("pm", |method| is(method, "customer")), path, params, "type customer")
            }
            ("GET", ["payment_methods", id]) => self.find("payment_method", id),
            ("POST", ["payment_methods", id, "detach"]) => {
                let mut method = self.find("payment_method", id)?;
                method["customer"] = Value::Null;
                Ok(self.save(method))
            }
            ("POST", ["checkout", "sessions"]) => self.open_session(params),
            ("GET", ["checkout", "sessions", id]) => self.session(id),
            ("POST", ["checkout", "sessions", id, "expire"]) => self.expire_session(id),
            ("POST", ["payment_intents"]) => self.charge(params),
            ("POST", ["payment_intents", id, "cancel"]) => self.cancel(id, params),
            ("GET", ["payment_intents", id]) => self.find("payment_intent", id),
            ("GET", ["payment_intents"]) => page(
                self.all("pi", |intent| is(intent, "customer") && is_recent(intent)),
                path,
                params,
                "customer created",
            ),
            ("GET", ["setup_intents", id]) => self.find("setup_intent", id),
            ("POST", ["refunds"]) => self.refund(params),
            // A restricted key stands for one that was not given leave to read disputes.
            ("GET", ["disputes", ..]) if self.key.starts_with("rk_") => {
                Err((403, json!({ "type": "invalid_request_error", "message": "This key may not read disputes." })))
            }
            ("GET", ["disputes", id]) => self.find("dispute", id),
            ("GET", ["disputes"]) => page(self.all("dp", is_recent), path, params, "created"),
            ("GET", ["refunds", id]) => self.find("refund", id),
            ("GET", ["refunds"]) => page(
                self.all("re", |refund| is(refund, "payment_intent") && is_recent(refund)),
                path,
                params,
                "payment_intent created",
            ),
            _ => Err((
                404,
                json!({ "type": "invalid_request_error", "message": format!("Unrecognized request URL ({method}: {path}).") }),
            )),
        }
    }

    fn expand(&mut self, mut object: Value, params: &Fields) -> Answer {
        let paths: Vec<_> =
            params.iter().filter(|(name, _)| name.starts_with("expand[")).map(|(_, path)| path).collect();

        for (object, within) in objects_in(&mut object) {
            hide_unasked(object, |field| paths.contains(&&format!("{within}{field}")));
        }

        for path in paths {
            let fields: Vec<_> = path.split('.').collect();
            if fields.len() > DEEPEST_EXPANSION {
                return Err(invalid(None, "expand", "You cannot expand more than 4 levels of a property."));
            }

            self.expand_at(&mut object, &fields)?;
        }

        Ok(object)
    }

    fn expand_at(&mut self, at: &mut Value, path: &[&str]) -> Result<(), Refusal> {
        let Some((field, rest)) = path.split_first() else { return Ok(()) };
        let Some(next) = at.get_mut(field) else { return Ok(()) };

        let targets = match next {
            Value::Array(items) => items.iter_mut().collect(),
            single => vec![single],
        };
        for target in targets {
            if let Some(id) = target.as_str() {
                *target = self.expansion(field, id)?;
            }
            self.expand_at(target, rest)?;
        }

        Ok(())
    }

    fn expansion(&mut self, field: &str, id: &str) -> Answer {
        let mut found = match field {
            "discounts" => self.find("discount", id)?,
            "default_source" => self.find("card", id)?,
            _ => self.find(field.trim_start_matches("default_"), id)?,
        };
        hide_unasked(&mut found, |_| false);

        Ok(found)
    }
}

/// A list's objects, or the one object of any other answer, each with the path that leads to it.
fn objects_in(answer: &mut Value) -> Vec<(&mut Value, &'static str)> {
    if answer["object"] != "list" {
        return vec![(answer, "")];
    }

    answer["data"].as_array_mut().into_iter().flatten().map(|object| (object, "data.")).collect()
}

/// Takes out of an object what Stripe shows only to those who ask, but for the fields that are `asked`.
pub(super) fn hide_unasked(object: &mut Value, asked: impl Fn(&str) -> bool) {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|name, _| !SHOWN_ON_REQUEST.contains(&name.as_str()) || asked(name));
    }
}

fn page(all: Vec<Value>, path: &str, params: &Fields, filters: &str) -> Answer {
    known(params, &format!("{filters} limit starting_after"))?;
    let limit = number(params, "limit")?.unwrap_or(10);
    if !(1..=100).contains(&limit) {
        return Err(invalid(Some("parameter_invalid_integer"), "limit", "The limit must be from 1 to 100."));
    }
    let start = params
        .get("starting_after")
        .and_then(|id| all.iter().position(|object| text(object, "id") == id))
        .map_or(0, |index| index + 1);
    let data: Vec<_> = all.iter().skip(start).take(limit as usize).collect();
    Ok(json!({ "object": "list", "has_more": start + data.len() < all.len(), "data": data, "url": path }))
}

pub(super) fn known(params: &Fields, names: &str) -> Result<(), Refusal> {
    let mut given = params.keys().filter_map(|name| name.split('[').next());
    match given.find(|name| *name != "expand" && !names.split(' ').any(|known| known == *name)) {
        Some(name @ "payment_method_types") => {
            Err(invalid(Some("payment_method_types_no_longer_supported"), name, "Use allowed_payment_method_types."))
        }
        Some(name) => Err(invalid(Some("parameter_unknown"), name, format!("Received unknown parameter: {name}"))),
        None => Ok(()),
    }
}

pub(super) fn required<'a>(params: &'a Fields, name: &str) -> Result<&'a str, Refusal> {
    let given = params.get(name).filter(|value| !value.is_empty());
    given
        .map(String::as_str)
        .ok_or_else(|| invalid(Some("parameter_missing"), name, format!("Missing required param: {name}.")))
}

pub(super) fn number(params: &Fields, name: &str) -> Result<Option<i64>, Refusal> {
    let parse = |value: &String| {
        value
            .parse()
            .ok()
            .filter(|number| *number >= 0)
            .ok_or_else(|| invalid(Some("parameter_invalid_integer"), name, format!("Invalid integer: {value}")))
    };
    params.get(name).map(parse).transpose()
}

pub(super) fn metadata(params: &Fields, prefix: &str) -> Answer {
    let pairs = params
        .iter()
        .filter_map(|(name, value)| Some((name.strip_prefix(prefix)?.strip_prefix('[')?.strip_suffix(']')?, value)));
    let pairs: Vec<_> = pairs.filter(|(_, value)| !value.is_empty()).collect();
    if pairs.len() > 50
        || pairs.iter().any(|(key, value)| key.len() > 40 || key.contains(['[', ']']) || value.chars().count() > 500)
    {
        return Err(invalid(None, prefix, "Metadata takes 50 keys of 40 characters, with values of 500."));
    }
    Ok(pairs.into_iter().map(|(key, value)| (key, value.as_str())).collect())
}
