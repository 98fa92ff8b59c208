//! What every request passes before its handler: who sent it, how often, how large, and whether it is a repeat.

mod api;
mod dry_run;
mod identity;
mod refusal;
mod replay;
mod rules;

use std::sync::Arc;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::header::CONTENT_LENGTH;
use axum::http::request::Parts;
use axum::middleware::Next;
use axum::response::Response;
use governor::clock::{Clock, DefaultClock};
use governor::{DefaultKeyedRateLimiter, Quota};
use prorata_domain::id::KeyId;
use prorata_domain::{Services, StoreError};
use refusal::Refuser;
use tracing::Instrument;

pub(crate) use api::{Api, Apis, Description};
pub(crate) use identity::{Auth, Identity, Operator, Sender, bearer, by_keys, header, service_key};
pub(crate) use rules::Rules;

use crate::failure::Failure;
use crate::limits::Limits;
use crate::wire::METADATA_LIMITS;

/// Beyond this many keys, the rate limiter forgets those that have been quiet.
const MOST_TRACKED: usize = 50_000;

pub(crate) struct Gate {
    services: Services,
    limits: Limits,
    apis: Apis,
    rules: Rules,
    pace: Option<DefaultKeyedRateLimiter<KeyId>>,
}

pub(crate) async fn admit(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let api = gate.apis.of(request.uri().path());
    let refuser = Refuser::of(api, &request);
    let only_reads = request.method().is_safe();
    let work = METADATA_LIMITS.scope(gate.limits.metadata, async move { gate.pass(api, request, next).await });

    // A write runs to its end even if its caller hangs up, so no payment is left between two steps.
    let outcome = if only_reads {
        work.await
    } else {
        let finished = tokio::spawn(work.in_current_span()).await;
        finished.unwrap_or_else(|panic| Err(StoreError::Broken(panic.to_string()).into()))
    };

    outcome.unwrap_or_else(|failure| refuser.refuse(&failure))
}

impl Gate {
    pub(crate) fn new(services: Services, limits: Limits, apis: Apis, rules: Rules) -> Self {
        let pace = limits.requests_per_second.map(|rate| DefaultKeyedRateLimiter::keyed(Quota::per_second(rate)));

        Self { services, limits, apis, rules, pace }
    }

    /// A request without a valid key passes too. The route decides whether it needs one.
    async fn pass(&self, api: &dyn Api, request: Request, next: Next) -> Result<Response, Failure> {
        let refuser = Refuser::of(api, &request);
        let (mut head, body) = request.into_parts();
        let mut identity = api.identify(&self.services, &head).await;
        if let Ok(known) = &identity {
            self.count_request(known.key)?;
        }

        let body = self.read_body(&head, body).await?;

        if let Ok(Identity { sender: Sender::Bearer(caller), .. }) = &identity {
            self.rules.admit(caller, &head)?;
        }
        // Storing a dry run's reply would be a write, and would use up the key that the write itself is sent with.
        let ticket = match &identity {
            Ok(known) if !dry_run::is_asked(api, &head)? => replay::ticket(self.apis, known, &head, &body)?,
            _ => None,
        };
        if let (Some(ticket), Ok(Identity { sender: Sender::Bearer(caller), .. })) = (&ticket, &mut identity) {
            *caller = caller.clone().repeating(ticket);
        }

        let merchant = identity.as_ref().ok().and_then(Identity::merchant);
        head.extensions.insert(identity);
        let handle = async {
            let response = next.run(Request::from_parts(head, body.into())).await;
            refuser.in_envelope(response, &self.services, merchant).await
        };

        match ticket {
            Some(ticket) => replay::once(&self.services.idempotency, &ticket, handle).await,
            None => Ok(handle.await),
        }
    }

    fn count_request(&self, key: KeyId) -> Result<(), Failure> {
        let Some(pace) = &self.pace else { return Ok(()) };
        if pace.len() > MOST_TRACKED {
            pace.retain_recent();
        }

        pace.check_key(&key)
            .map_err(|until| Failure::RateLimited(until.wait_time_from(DefaultClock::default().now()).as_secs() + 1))
    }

    async fn read_body(&self, head: &Parts, body: Body) -> Result<Bytes, Failure> {
        let most = self.limits.body_bytes;
        let declared = identity::header(head, CONTENT_LENGTH.as_str()).and_then(|length| length.parse::<usize>().ok());

        // A body a little too large is read to its end, or its sender would see a reset and not our refusal.
        let most_read = most.saturating_mul(8);
        if declared.is_some_and(|length| length > most_read) {
            return Err(Failure::TooLarge(most));
        }

        to_bytes(body, most_read).await.ok().filter(|body| body.len() <= most).ok_or(Failure::TooLarge(most))
    }
}
