//! Turns a failure into the reply of the API that was called, and counts it.

use axum::extract::{MatchedPath, Request};
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, RETRY_AFTER};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use prorata_domain::id::MerchantId;
use prorata_domain::{Error, Refusal, Services, StoreError};

use super::api::Api;
use crate::failure::Failure;
use crate::problem::{Problem, Refused, status_code};

/// Words the refusals of one request.
pub(super) struct Refuser<'a> {
    api: &'a dyn Api,
    method: Method,
    route: Option<MatchedPath>,
}

impl<'a> Refuser<'a> {
    pub(super) fn of(api: &'a dyn Api, request: &Request) -> Self {
        Self { api, method: request.method().clone(), route: request.extensions().get().cloned() }
    }

    /// Puts a handler's failure in its API's envelope, keeping headers such as those of CORS.
    pub(super) async fn in_envelope(
        &self,
        mut response: Response,
        services: &Services,
        merchant: Option<MerchantId>,
    ) -> Response {
        let wrong_method = (response.status() == StatusCode::METHOD_NOT_ALLOWED).then_some(Failure::WrongMethod);
        let Some(failure) = response.extensions_mut().remove::<Failure>().or(wrong_method) else { return response };

        let mut problem = Problem::of(&failure);
        if let Some((plain, suggesting)) = nearest_plan(&failure, services, merchant).await {
            problem.detail = problem.detail.replace(&plain, &suggesting);
        }

        let mut rendered = self.render(&failure, problem);
        response.headers_mut().remove(CONTENT_LENGTH);
        rendered.headers_mut().extend(std::mem::take(response.headers_mut()));

        rendered
    }

    pub(super) fn refuse(&self, failure: &Failure) -> Response {
        self.render(failure, Problem::of(failure))
    }

    fn render(&self, failure: &Failure, problem: Problem) -> Response {
        // What a database says is for the operator's log, not for the caller.
        if let Failure::Domain(Error::Store(error)) = failure {
            tracing::error!(%error, "a request failed");
        }

        let refused = self.api.refuse(failure, problem);
        self.count(&refused);

        let media_type = [(CONTENT_TYPE, self.api.description().refusal_media_type)];
        let mut response = (status_code(refused.status), media_type, refused.body).into_response();
        if let Some(seconds) = seconds_to_wait(failure) {
            response.headers_mut().insert(RETRY_AFTER, seconds.into());
        }

        response
    }

    /// A caller can make up paths and methods without end, so only the routes that exist are counted.
    fn count(&self, refused: &Refused) {
        let is_served = [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE].contains(&self.method);
        let Some(route) = self.route.as_ref().filter(|_| is_served && refused.status != 405) else { return };

        let labels = [
            ("route", format!("{} {}", self.method, route.as_str())),
            ("status", refused.status.to_string()),
            ("code", refused.code.clone()),
        ];
        metrics::counter!("prorata_refusals_total", &labels).increment(1);
    }
}

/// What the domain says of an unknown plan, and the same with the nearest one. Its refusal holds only what was asked for.
async fn nearest_plan(
    failure: &Failure,
    services: &Services,
    merchant: Option<MerchantId>,
) -> Option<(String, String)> {
    let asked = failure.unknown_plan()?;
    let stored = services.merchants.get(merchant?).await.ok()?;

    Some((Refusal::UnknownPlan(asked.to_owned()).to_string(), stored.merchant.catalog.suggest_plan(asked)?))
}

fn seconds_to_wait(failure: &Failure) -> Option<u64> {
    match failure {
        Failure::RateLimited(seconds) => Some(*seconds),
        Failure::Domain(Error::Store(StoreError::Unavailable(_))) => Some(1),
        _ => None,
    }
}
