//! What every request passes before its handler: who sent it, how often, how large, and whether it is a repeat.

mod identity;
mod replay;

use std::sync::Arc;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::{StatusCode, header, request::Parts};
use axum::middleware::Next;
use axum::response::Response;
use governor::clock::{Clock, DefaultClock};
use governor::{DefaultKeyedRateLimiter, Quota};
use prorata_domain::id::KeyId;
use prorata_domain::{Services, StoreError};
use tracing::Instrument;

pub(crate) use identity::{Auth, Identity, Operator, Sender};

use crate::dialect::Dialect;
use crate::wire::METADATA_LIMITS;
use crate::{Failure, Limits};

/// Beyond this many keys, the rate limiter forgets those that have been quiet.
const MOST_TRACKED: usize = 50_000;

pub(crate) struct Gate {
    services: Services,
    limits: Limits,
    pace: Option<DefaultKeyedRateLimiter<KeyId>>,
}

pub(crate) async fn admit(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let dialect = Dialect::of(request.uri().path());
    let reads = request.method().is_safe();
    let work = METADATA_LIMITS.scope(gate.limits.metadata, async move { gate.pass(dialect, request, next).await });
    // A write runs to its end even if its caller hangs up, so no payment is left between two steps.
    let outcome = match reads {
        true => work.await,
        false => tokio::spawn(work.in_current_span())
            .await
            .unwrap_or_else(|panic| Err(StoreError::Broken(panic.to_string()).into())),
    };
    outcome.unwrap_or_else(|failure| dialect.render(&failure))
}

impl Gate {
    pub(crate) fn new(services: Services, limits: Limits) -> Self {
        let pace = limits.requests_per_second.map(|rate| DefaultKeyedRateLimiter::keyed(Quota::per_second(rate)));
        Self { services, limits, pace }
    }

    async fn pass(&self, dialect: Dialect, request: Request, next: Next) -> Result<Response, Failure> {
        let (mut head, body) = request.into_parts();
        let mut identity = identity::identify(&self.services, dialect, &head).await;
        if let Ok(known) = &identity {
            self.count(known.key)?;
        }
        let body = self.read(&head, body).await?;
        let ticket = identity.as_ref().ok().map(|known| replay::ticket(known, &head, &body)).transpose()?.flatten();
        if let (Some(ticket), Ok(Identity { sender: Sender::Bearer(caller), .. })) = (&ticket, &mut identity) {
            *caller = caller.clone().repeating(ticket);
        }
        head.extensions.insert(identity);
        let run = async { reword(dialect, next.run(Request::from_parts(head, body.into())).await) };
        match ticket {
            Some(ticket) => replay::once(&self.services.idempotency, &ticket, run).await,
            None => Ok(run.await),
        }
    }

    fn count(&self, key: KeyId) -> Result<(), Failure> {
        let Some(pace) = &self.pace else { return Ok(()) };
        if pace.len() > MOST_TRACKED {
            pace.retain_recent();
        }
        pace.check_key(&key)
            .map_err(|until| Failure::RateLimited(until.wait_time_from(DefaultClock::default().now()).as_secs() + 1))
    }

    async fn read(&self, head: &Parts, body: Body) -> Result<Bytes, Failure> {
        let most = self.limits.body_bytes;
        let declared =
            identity::header(head, header::CONTENT_LENGTH.as_str()).and_then(|length| length.parse::<usize>().ok());
        // A body a little too large is read to its end, or its sender would see a reset and not our refusal.
        let patience = most.saturating_mul(8);
        if declared.is_some_and(|length| length > patience) {
            return Err(Failure::TooLarge(most));
        }
        to_bytes(body, patience).await.ok().filter(|body| body.len() <= most).ok_or(Failure::TooLarge(most))
    }
}

/// Puts a handler's failure in its API's envelope, keeping headers such as those of CORS.
fn reword(dialect: Dialect, mut response: Response) -> Response {
    let wrong_method = (response.status() == StatusCode::METHOD_NOT_ALLOWED).then_some(Failure::WrongMethod);
    let Some(failure) = response.extensions_mut().remove::<Failure>().or(wrong_method) else { return response };
    let mut rendered = dialect.render(&failure);
    response.headers_mut().remove(header::CONTENT_LENGTH);
    rendered.headers_mut().extend(std::mem::take(response.headers_mut()));
    rendered
}
