//! Mounts a simulator on wiremock, and keeps wiremock's own memory bounded.
//!
//! A mock keeps a copy of every request that it has matched, even with recording off, so the mocks
//! are replaced from time to time.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use wiremock::{Mock, MockServer, Request, ResponseTemplate, matchers::any};

const REQUESTS_A_MOUNT: usize = 256;

type Handler<T> = Box<dyn Fn(&Request) -> T + Send + Sync>;

pub(crate) struct Handlers {
    /// Asked first. True means that it has acted on the request, and the connection is to be cut.
    pub(crate) loses_answer: Handler<bool>,
    pub(crate) respond: Handler<ResponseTemplate>,
}

/// Replaces the server's mocks.
pub(crate) async fn mount(server: Arc<MockServer>, handlers: Arc<Handlers>) {
    let mocks = mocks(&server, handlers);
    server.reset().await;
    for mock in mocks {
        server.register(mock).await;
    }
}

fn mocks(server: &Arc<MockServer>, handlers: Arc<Handlers>) -> [Mock; 2] {
    let (server, seen, served) = (Arc::downgrade(server), AtomicUsize::new(0), handlers.clone());
    let loses_answer = move |request: &Request| {
        if seen.fetch_add(1, Ordering::Relaxed) == REQUESTS_A_MOUNT
            && let Some(server) = server.upgrade()
        {
            // This is the one thread on which wiremock answers, so no request meets a server without mocks.
            tokio::spawn(mount(server, handlers.clone()));
        }
        (handlers.loses_answer)(request)
    };
    [
        Mock::given(loses_answer)
            .respond_with_err(|_: &Request| std::io::Error::other("the answer was lost"))
            .with_priority(1),
        Mock::given(any()).respond_with(move |request: &Request| (served.respond)(request)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(flavor = "multi_thread")]
    async fn old_mocks_are_let_go_and_no_request_falls_between() {
        let server = Arc::new(MockServer::builder().start().await);
        let handlers = Handlers {
            loses_answer: Box::new(|request| request.url.path() == "/lost"),
            respond: Box::new(|_| ResponseTemplate::new(204)),
        };
        mount(server.clone(), Arc::new(handlers)).await;
        let held = Arc::new(false);
        let witness = Arc::downgrade(&held);
        Mock::given(move |_: &Request| *held).respond_with(ResponseTemplate::new(500)).mount(&server).await;

        let (http, mut callers) = (reqwest::Client::builder().no_proxy().build().unwrap(), tokio::task::JoinSet::new());
        for _ in 0..16 {
            let (http, url) = (http.clone(), server.uri());
            callers.spawn(async move {
                for _ in 0..REQUESTS_A_MOUNT {
                    assert_eq!(http.get(&url).send().await.unwrap().status(), 204);
                }
                assert!(http.post(format!("{url}/lost")).send().await.is_err());
            });
        }
        callers.join_all().await;
        assert!(witness.upgrade().is_none());
    }
}
