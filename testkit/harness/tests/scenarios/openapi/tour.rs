//! Calls operations by their ids, holds each exchange to its schema, and keeps the first of each as its example.

use std::collections::BTreeMap;

use prorata_testkit::{Reply, Request, Rig, Shop, json};
use serde_json::Value;

use super::masking::masked;
use super::{members, operations};
use crate::START;

const DOCUMENT: &str = "http://billing.example/openapi.json";

/// The plan `team` is the demo's, so that most examples can be tried there as they stand.
pub(super) fn catalog() -> Value {
    let monthly = |base: &str, per_seat: &str| json!([{ "currency": "USD", "interval": "month", "base": base, "per_seat": per_seat }]);

    json!({
        "plans": [
            {
                "key": "team", "name": "Team", "family": "team", "rank": 1, "features": ["projects"], "limits": { "storage": 10 },
                "credit_pools": [{ "key": "credits", "name": "Credits", "per_period": 1000 }], "prices": monthly("0", "7.00"),
            },
            { "key": "business", "name": "Business", "family": "team", "rank": 2, "included_seats": 10, "prices": monthly("150.00", "12.00") },
        ],
        "credit_packs": [{ "key": "thousand", "name": "1,000 credits", "pool": "credits", "credits": 1000, "currency": "USD", "amount": "10.00" }],
    })
}

pub(super) struct Tour<'a> {
    pub(super) rig: &'a Rig,
    /// The sandbox that calls go to.
    shop: Option<Shop>,
    earlier_shops: Vec<Shop>,
    document: Value,
    schemas: boon::Schemas,
    compiler: boon::Compiler,
    examples: BTreeMap<String, Value>,
}

impl<'a> Tour<'a> {
    pub(super) fn new(rig: &'a Rig, document: Value) -> Self {
        let mut compiler = boon::Compiler::new();
        compiler.add_resource(DOCUMENT, document.clone()).unwrap();

        let schemas = boon::Schemas::new();
        Self { rig, shop: None, earlier_shops: Vec::new(), document, schemas, compiler, examples: BTreeMap::new() }
    }

    /// Goes on in a new sandbox, on 1 April 2027.
    pub(super) async fn open_shop(&mut self) -> Shop {
        self.open_shop_with(START, catalog()).await
    }

    pub(super) async fn open_shop_with(&mut self, when: &str, catalog: Value) -> Shop {
        let shop = self.rig.sandbox(when, &catalog.to_string()).await;
        self.earlier_shops.extend(self.shop.replace(shop.clone()));

        shop
    }

    pub(super) async fn read(&mut self, id: &str, parameters: Value) -> Reply {
        self.call(id, parameters, Value::Null).await
    }

    pub(super) async fn send(&mut self, id: &str, body: Value) -> Reply {
        self.call(id, json!({}), body).await
    }

    /// `parameters` are those of the path, the query and the headers alike.
    pub(super) async fn call(&mut self, id: &str, parameters: Value, body: Value) -> Reply {
        let found = operations(&self.document).find(|(_, operation)| operation["operationId"] == id);
        let (route, operation) = found.unwrap_or_else(|| panic!("there is no operation {id}"));
        let reply = self.request(&route, operation, &parameters, &body).await;
        assert!((200..300).contains(&reply.status), "{id}: {reply}");

        let (method, path) = route.split_once(' ').unwrap();
        let place = format!("/paths/{}/{}", path.replace('/', "~1"), method.to_lowercase());
        self.check(&format!("{place}/requestBody"), &body);
        let response =
            if parameters["dry_run"] == true { "x-dry-run".to_owned() } else { format!("responses/{}", reply.status) };
        self.check(&format!("{place}/{response}"), &reply.json);

        let example =
            json!({ "of": id, "parameters": parameters, "request": body, "status": reply.status, "reply": reply.json });
        self.examples.entry(id.to_owned()).or_insert(example);

        reply
    }

    fn request(&self, route: &str, operation: &Value, parameters: &Value, body: &Value) -> Request {
        let (method, template) = route.split_once(' ').unwrap();
        let mut path = format!("{template}?");
        let mut headers = Vec::new();

        for (name, value) in members(parameters) {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let declared = operation["parameters"].as_array().unwrap().iter().find(|it| it["name"] == *name);

            // Each provider signs with headers of its own, which the route for all of them cannot list.
            match declared.and_then(|declared| declared["in"].as_str()) {
                Some("path") => path = path.replace(&format!("{{{name}}}"), &text),
                Some("query") => path += &format!("{name}={text}&"),
                _ => headers.push((name, text)),
            }
        }

        let deployment = &self.rig.deployment;
        let request = match operation["security"] == json!([{ "service": [] }]) {
            true => deployment.request(method, &path).header("x-service-key", &deployment.service_key),
            false => self.shop.as_ref().unwrap().request(method, &path),
        };
        let request = headers.iter().fold(request, |request, (name, value)| request.header(name, value));

        if body.is_null() { request } else { request.json(body.clone()) }
    }

    /// Holds a body to the schema of the request or the reply at this place in the document.
    fn check(&mut self, place: &str, body: &Value) {
        if body.is_null() {
            return;
        }

        let place = place.replace('{', "%7B").replace('}', "%7D");
        let location = format!("{DOCUMENT}#{place}/content/application~1json/schema");
        let schema = self.compiler.compile(&location, &mut self.schemas).unwrap_or_else(|error| panic!("{error:#}"));

        self.schemas.validate(body, schema).unwrap_or_else(|error| panic!("{place}: {error:#}\n{body}"));
    }

    pub(super) fn saw_event(&mut self, event: Value) {
        let kind = event["type"].as_str().unwrap().to_owned();
        self.check(&format!("/webhooks/{kind}/post/requestBody"), &event);

        self.examples.entry(kind.clone()).or_insert(json!({ "of": kind, "request": event }));
    }

    /// One example of each operation and each type of event, of which none may be missing.
    pub(super) async fn into_examples(mut self) -> Vec<Value> {
        self.rig.assert_books_balance().await;

        self.earlier_shops.extend(self.shop.take());
        for shop in self.earlier_shops.clone() {
            shop.all("events").await.into_iter().rev().for_each(|event| self.saw_event(event));
        }

        let ids = operations(&self.document).map(|(_, operation)| operation["operationId"].as_str().unwrap());
        let all = ids.chain(members(&self.document["webhooks"]).map(|(kind, _)| kind.as_str()));
        let unvisited: Vec<_> = all.filter(|name| !self.examples.contains_key(*name)).collect();
        assert_eq!(unvisited, [""; 0], "the tour must reach these");

        self.examples.values().map(|example| masked(self.rig, example)).collect()
    }
}
