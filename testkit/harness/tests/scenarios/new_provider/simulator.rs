//! The simulator of Till, a provider that exists only in these tests.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use prorata_domain::payment::Handoff;
use prorata_testkit::contract::Payer;
use prorata_testkit::{Request, json};
use serde_json::Value;
use wiremock::matchers::any;
use wiremock::{Mock, MockServer, ResponseTemplate};

type Orders = BTreeMap<String, Value>;

pub(super) struct TillSimulator {
    server: MockServer,
    orders: Arc<Mutex<Orders>>,
}

impl TillSimulator {
    pub(super) async fn start() -> Self {
        let server = MockServer::builder().start().await;
        let orders = Arc::new(Mutex::new(Orders::new()));

        let served = orders.clone();
        let respond = move |request: &wiremock::Request| answer(&mut served.lock(), request);
        Mock::given(any()).respond_with(respond).mount(&server).await;

        Self { server, orders }
    }

    pub(super) fn url(&self) -> String {
        self.server.uri()
    }
}

fn answer(orders: &mut Orders, request: &wiremock::Request) -> ResponseTemplate {
    let path: Vec<_> = request.url.path().split('/').skip(2).collect();
    let body: Value = request.body_json().unwrap_or_default();

    if request.method == "PUT" {
        let order = json!({ "cents": body["cents"], "paid": false, "refunds": {} });
        orders.entry(path[0].to_owned()).or_insert(order);
    }
    let Some(order) = orders.get_mut(path[0]) else { return ResponseTemplate::new(404) };

    match path[1..] {
        ["pay"] => order["paid"] = json!(true),
        ["refunds", refund] => order["refunds"][refund] = body["cents"].clone(),
        _ => {}
    }

    ResponseTemplate::new(200).set_body_json(order)
}

#[async_trait]
impl Payer for TillSimulator {
    async fn pay(&self, handoff: &Handoff) {
        Request::new("POST", &handoff.url).await.is(200);
    }

    fn taken(&self) -> i64 {
        let kept = |order: &Value| {
            let refunded: i64 = order["refunds"].as_object().unwrap().values().filter_map(Value::as_i64).sum();
            order["cents"].as_i64().unwrap() - refunded
        };

        self.orders.lock().values().filter(|order| order["paid"] == true).map(kept).sum()
    }
}
