//! `/api/v1`: snake_case JSON, decimal strings, problem documents.

mod activity;
mod catalog;
mod changes;
mod credits;
mod customers;
mod documents;
mod dry_run;
mod entitlements;
mod events;
mod history;
mod invoices;
mod keys;
mod line;
mod merchants;
mod methods;
mod one_offs;
mod page;
mod pauses;
mod paying;
mod payments;
mod price_migrations;
mod privacy;
mod report_rows;
mod reports;
mod seats;
mod seller;
mod subscriptions;
mod terms;
mod usage;
mod usage_events;
mod webhooks;

use async_trait::async_trait;
use axum::http::request::Parts;
pub(crate) use dry_run::DryRunView;
pub(crate) use line::LineView;
pub(crate) use price_migrations::MigrationDryRun;
use prorata_domain::Services;

use crate::failure::Failure;
use crate::gate::{self, Api, Description, Identity};
use crate::handler::Routes;
use crate::problem::{Problem, Refused};

pub(crate) struct NativeApi;

#[async_trait]
impl Api for NativeApi {
    fn refuse(&self, _: &Failure, problem: Problem) -> Refused {
        problem.into()
    }

    fn description(&self) -> Description {
        Description { refusal: "Problem", refusal_media_type: "application/problem+json" }
    }

    /// Only the operator manages merchants, so on that route a service key counts even beside a bearer token.
    async fn identify(&self, services: &Services, head: &Parts) -> Result<Identity, Failure> {
        let service_key = gate::service_key(head);
        let is_operator = service_key.is_some() && head.uri.path() == "/api/v1/merchants";

        gate::by_keys(services, gate::bearer(head).filter(|_| !is_operator), service_key).await
    }

    fn previews(&self) -> &'static [&'static str] {
        &["/quotes"]
    }

    fn dry_runs(&self) -> Option<&'static [&'static str]> {
        Some(dry_run::ROUTES)
    }

    fn complete_operation(&self, operation: &mut serde_json::Value) {
        dry_run::describe(operation);
    }
}

pub(crate) fn routes() -> Routes {
    let subjects = [
        merchants::routes(),
        keys::routes(),
        catalog::routes(),
        customers::routes(),
        methods::routes(),
        subscriptions::routes(),
        pauses::routes(),
        price_migrations::routes(),
        one_offs::routes(),
        changes::routes(),
        seats::routes(),
        entitlements::routes(),
        credits::routes(),
        usage::routes(),
        usage_events::routes(),
        invoices::routes(),
        documents::routes(),
        payments::routes(),
        history::routes(),
        activity::routes(),
        reports::routes(),
        privacy::routes(),
        events::routes(),
        webhooks::routes(),
    ];
    subjects.into_iter().fold(Routes::new(), Routes::merge)
}
