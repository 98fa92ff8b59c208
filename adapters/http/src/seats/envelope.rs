//! The seat API's envelope, for success and for failure.

use axum::Json;
use axum::response::{IntoResponse, Response};
use prorata_domain::{Error, Missing, Refusal};
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::Failure;
use crate::problem::{Problem, Refused, status_code};

pub(super) type Answer<T> = Result<Data<T>, Failure>;

#[derive(Serialize)]
pub(super) struct Data<T, M = ()> {
    #[serde(skip)]
    status: u16,
    success: bool,
    data: T,
    error: (),
    #[serde(skip_serializing_if = "Option::is_none")]
    meta: Option<M>,
}

pub(super) fn answer<T>(data: T) -> Answer<T> {
    answer_with(200, data)
}

pub(super) fn answer_with<T>(status: u16, data: T) -> Answer<T> {
    Ok(Data { status, success: true, data, error: (), meta: None })
}

impl<T> Data<T> {
    pub(super) fn with_meta<M>(self, meta: M) -> Data<T, M> {
        Data { status: self.status, success: true, data: self.data, error: (), meta: Some(meta) }
    }
}

impl<T: Serialize, M: Serialize> IntoResponse for Data<T, M> {
    fn into_response(self) -> Response {
        (status_code(self.status), Json(self)).into_response()
    }
}

#[derive(Serialize, ToSchema)]
pub(crate) struct SeatFailure {
    success: bool,
    #[schema(value_type = Option<Object>)]
    data: (),
    error: SeatError,
}

#[derive(Serialize, ToSchema)]
struct SeatError {
    message: String,
    code: String,
}

pub(super) fn refuse(failure: &Failure, problem: Problem) -> Refused {
    let ours = problem.code.to_uppercase();
    let (status, code) = match failure {
        // A bad user makes a bad batch, though the batch itself is there.
        Failure::Required(field) if !field.starts_with("users[") => (400, "MISSING_REQUIRED_FIELDS"),
        Failure::Malformed(_) => (400, "VALIDATION_ERROR"),
        Failure::Domain(Error::NotFound(Missing::Customer)) => (404, "TENANT_NOT_FOUND"),
        Failure::Domain(Error::NotFound(Missing::Merchant)) => (404, "ORGANIZATION_NOT_FOUND"),
        Failure::Domain(Error::NotFound(Missing::LiveSubscription)) => (404, "NO_ACTIVE_SUBSCRIPTION"),
        Failure::Domain(Error::NotFound(Missing::Seat)) => (404, "ALLOCATION_NOT_FOUND"),
        Failure::Domain(Error::NotFound(Missing::Pack)) => (404, "ADDON_NOT_FOUND"),
        Failure::Domain(Error::Refused(refusal)) => match refusal {
            Refusal::UnknownPlan(_) => (404, "PLAN_NOT_FOUND"),
            Refusal::CurrencyNotSold { .. } => (422, "CURRENCY_NOT_SUPPORTED"),
            Refusal::MixedCurrencies(..) => (422, "CURRENCY_MISMATCH"),
            Refusal::NoTierForSeats(_) => (422, "NO_BAND_FOR_QUANTITY"),
            Refusal::CapacityNotIncreased(_) => (400, "CAPACITY_NOT_INCREASED"),
            Refusal::BatchTooLarge(_) => (400, "BATCH_TOO_LARGE"),
            Refusal::DuplicateUser(_) => (400, "DUPLICATE_USER_IDS"),
            Refusal::ReturnUrlRequired => (400, "MISSING_REQUIRED_FIELDS"),
            Refusal::CustomerExists => (409, "TENANT_EXISTS"),
            _ if problem.status_with_400() == 400 => (400, "VALIDATION_ERROR"),
            _ => (problem.status, ours.as_str()),
        },
        _ if problem.status == 422 => (400, "VALIDATION_ERROR"),
        _ => (problem.status, ours.as_str()),
    };
    let message = problem
        .renaming(&[("plan", "planId"), ("success_url", "successUrl"), ("quantity", "qty"), ("months", "periodMonths")])
        .detail;
    let error = SeatError { message, code: code.to_owned() };

    Refused::new(status, code, &SeatFailure { success: false, data: (), error })
}
