//! The upgrade API, compatible with Nyota Imara billing. An organization is a customer.

mod cancel;
mod methods;
mod pay;
mod plan;
mod request;

use request::CUSTOMER_HEADER;
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::Failure;
use crate::gate::{Api, Description};
use crate::handler::Routes;
use crate::problem::{Problem, Refused};
use crate::wire::add_parameter;

pub(crate) struct UpgradeApi;

impl Api for UpgradeApi {
    fn refuse(&self, failure: &Failure, problem: Problem) -> Refused {
        let problem = problem.renaming(&[
            ("plan", "newPlan"),
            ("seats", "newSeats"),
            ("interval", "newCycle"),
            ("payment_method", "paymentMethodId"),
        ]);
        let checkout_url = if let Failure::NeedsHolder(url) = failure { Some(url.clone()) } else { None };
        let status = problem.status_with_400();
        let envelope = UpgradeFailure { success: false, error: problem.detail, code: problem.code, checkout_url };

        Refused::new(status, &envelope.code, &envelope)
    }

    fn description(&self) -> Description {
        Description { refusal: "UpgradeFailure", refusal_media_type: "application/json" }
    }

    fn customer_header(&self) -> Option<&'static str> {
        Some(CUSTOMER_HEADER)
    }

    fn complete_operation(&self, operation: &mut serde_json::Value) {
        add_parameter(operation, CUSTOMER_HEADER, "header", true);
    }
}

pub(crate) fn routes() -> Routes {
    plan::routes().merge(pay::routes()).merge(methods::routes()).merge(cancel::routes())
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct UpgradeFailure {
    success: bool,
    error: String,
    code: String,
    /// Completes the same payment, where the bank wants the holder to authenticate.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    checkout_url: Option<String>,
}
