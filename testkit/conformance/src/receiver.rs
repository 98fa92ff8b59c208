//! A webhook endpoint on this machine, for the checks that must see what a server sends.

use std::time::Duration;

use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode};
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// It stops listening when it is dropped.
pub(crate) struct Receiver {
    pub(crate) url: String,
    arrivals: mpsc::UnboundedReceiver<Webhook>,
    serving: JoinHandle<()>,
}

pub(crate) struct Webhook {
    headers: HeaderMap,
    pub(crate) body: Bytes,
    pub(crate) json: Value,
}

impl Receiver {
    /// It gives every webhook this answer.
    pub(crate) async fn answering(status: StatusCode) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.expect("a port on loopback is free");
        let url = format!("http://{}/", listener.local_addr().expect("a listener has an address"));
        let (arrived, arrivals) = mpsc::unbounded_channel();

        let receive = async move |headers: HeaderMap, body: Bytes| {
            let json = serde_json::from_slice(&body).unwrap_or_default();
            arrived.send(Webhook { headers, body, json }).ok();

            status
        };
        let serving = tokio::spawn(async move {
            axum::serve(listener, axum::Router::new().fallback(receive)).await.ok();
        });

        Self { url, arrivals, serving }
    }

    pub(crate) async fn next(&mut self) -> Webhook {
        let arrival = tokio::time::timeout(PATIENCE, self.arrivals.recv()).await;

        arrival.ok().flatten().expect("a webhook arrives within a minute")
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.serving.abort();
    }
}

impl Webhook {
    /// Empty if it is absent.
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }
}
