//! Health, metrics, and one log line for each request.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{self, Next};
use axum::response::Response;
use axum::routing::get;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use prorata_database::Database;
use prorata_domain::calendar::Clock;
use tokio_util::sync::CancellationToken;
use tower_http::catch_panic::CatchPanicLayer;
use tracing::Instrument;

const SECONDS: [f64; 11] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0];

/// `None` where the program that embeds us has a recorder of its own.
static METRICS: LazyLock<Option<PrometheusHandle>> = LazyLock::new(|| {
    let handle = PrometheusBuilder::new().set_buckets(&SECONDS).and_then(PrometheusBuilder::install_recorder).ok()?;
    // Samples pile up until they are folded into buckets, whether or not anyone scrapes them.
    let upkeep = handle.clone();
    std::thread::spawn(move || {
        loop {
            std::thread::sleep(Duration::from_secs(5));
            upkeep.run_upkeep();
        }
    });
    Some(handle)
});

pub(crate) fn routes(database: Arc<Database>, clock: Arc<dyn Clock>, stopping: CancellationToken) -> Router {
    LazyLock::force(&METRICS);
    let watched = database.clone();
    let ready = async move || match stopping.is_cancelled() || database.ping().await.is_err() {
        true => (StatusCode::SERVICE_UNAVAILABLE, "not ready\n"),
        false => (StatusCode::OK, "ready\n"),
    };
    let metrics = async move || {
        if let Ok(backlog) = watched.backlog(clock.now()).await {
            metrics::gauge!("prorata_job_lag_seconds").set(backlog.job_lag as f64);
            metrics::gauge!("prorata_parked_jobs").set(backlog.parked_jobs as f64);
            metrics::gauge!("prorata_unknown_payments").set(backlog.unknown_payments as f64);
        }
        if let Ok(audit) = watched.audit_progress(clock.now()).await {
            metrics::gauge!("prorata_audit_lag_seconds").set(audit.lag as f64);
            metrics::gauge!("prorata_audit_failing_customers").set(audit.failing_customers as f64);
        }

        METRICS.as_ref().map(PrometheusHandle::render).unwrap_or_default()
    };
    Router::new().route("/healthz", get(async || "ok\n")).route("/readyz", get(ready)).route("/metrics", get(metrics))
}

pub(crate) fn watched(router: Router) -> Router {
    router.layer(CatchPanicLayer::new()).layer(middleware::from_fn(record))
}

/// Only a route's pattern is recorded: paths and queries hold tokens.
async fn record(request: Request, next: Next) -> Response {
    let sound = |id: &&str| {
        (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let given = request.headers().get("x-request-id").and_then(|id| id.to_str().ok()).filter(sound);
    let id = given.map_or_else(|| uuid::Uuid::now_v7().simple().to_string(), str::to_owned);
    let route = request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str).to_owned();
    let method = request.method().clone();
    let started = Instant::now();
    let mut response = next.run(request).instrument(tracing::info_span!("request", id)).await;
    let status = response.status().as_u16();
    let took = started.elapsed();

    tracing::info!(id, %method, route, status, micros = took.as_micros() as u64, "request");
    metrics::histogram!("prorata_request_seconds", "route" => route, "status" => status.to_string()).record(took);
    response
        .headers_mut()
        .extend(HeaderValue::try_from(id).map(|id| (axum::http::HeaderName::from_static("x-request-id"), id)));
    response
}
