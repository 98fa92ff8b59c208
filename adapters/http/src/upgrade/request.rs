//! What several of the upgrade API's requests have in common.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use prorata_domain::calendar::Interval;
use prorata_domain::input::ExternalId;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::failure::{Failure, Named};

pub(super) const CUSTOMER_HEADER: &str = "X-Organization-Id";

/// The customer that `X-Organization-Id` names.
pub(super) struct Organization(pub(super) ExternalId);

impl<S: Sync> FromRequestParts<S> for Organization {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        let given = head.headers.get(CUSTOMER_HEADER).map(|value| String::from_utf8_lossy(value.as_bytes()));
        let given = given.filter(|id| !id.trim().is_empty()).ok_or(Named::NoOrganization)?;

        Ok(Self(ExternalId::parse(CUSTOMER_HEADER, &given)?))
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Cycle {
    Monthly,
    Yearly,
}

impl From<Cycle> for Interval {
    fn from(cycle: Cycle) -> Self {
        match cycle {
            Cycle::Monthly => Self::Month,
            Cycle::Yearly => Self::Year,
        }
    }
}
