//! The workspace API, compatible with Sendbot billing. A workspace is a customer.

mod billing;
mod figures;
mod plan;
mod view;

use async_trait::async_trait;
use axum::http::request::Parts;
use prorata_domain::{Error, Refusal, Services};
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::Failure;
use crate::gate::{self, Api, Description, Identity};
use crate::handler::Routes;
use crate::problem::{Problem, Refused, status_code};

pub(crate) struct WorkspaceApi;

#[async_trait]
impl Api for WorkspaceApi {
    fn refuse(&self, failure: &Failure, problem: Problem) -> Refused {
        let status = status_code(match failure {
            Failure::Domain(Error::Refused(
                Refusal::PastDue | Refusal::InvoiceOverdue(_) | Refusal::Quarantined | Refusal::SeatsInUse { .. },
            )) => 400,
            _ => problem.status_with_400(),
        });
        let code = status.canonical_reason().unwrap_or_default().to_uppercase().replace(' ', "_");
        let envelope = WorkspaceFailure { message: problem.renaming(&[]).detail, code };

        Refused::new(status.as_u16(), &envelope.code, &envelope)
    }

    fn description(&self) -> Description {
        Description { refusal: "WorkspaceFailure", refusal_media_type: "application/json" }
    }

    /// Its clients may send their key as `x-api-key`.
    async fn identify(&self, services: &Services, head: &Parts) -> Result<Identity, Failure> {
        let token = gate::bearer(head).or(gate::header(head, "x-api-key"));

        gate::by_keys(services, token, gate::service_key(head)).await
    }
}

pub(crate) fn routes() -> Routes {
    plan::routes().merge(billing::routes())
}

#[derive(Serialize, ToSchema)]
pub(crate) struct WorkspaceFailure {
    message: String,
    code: String,
}
