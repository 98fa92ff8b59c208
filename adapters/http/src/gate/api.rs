//! What an API tells the gate about itself.

use async_trait::async_trait;
use axum::http::request::Parts;
use prorata_domain::Services;

use super::identity::{self, Identity};
use crate::failure::Failure;
use crate::problem::{Problem, Refused};

#[async_trait]
pub(crate) trait Api: Sync {
    /// Puts a refusal in this API's own envelope. `problem` is the failure as the native API would word it.
    fn refuse(&self, failure: &Failure, problem: Problem) -> Refused;

    /// How the OpenAPI document presents it.
    fn description(&self) -> Description;

    /// Finds out whose key a request carries.
    async fn identify(&self, services: &Services, head: &Parts) -> Result<Identity, Failure> {
        identity::by_keys(services, identity::bearer(head), identity::service_key(head)).await
    }

    /// How the paths end that are posted to and write nothing. Storing a reply for one would be a write.
    fn previews(&self) -> &'static [&'static str] {
        &[]
    }

    /// The routes that take `?dry_run=true`, in an API that has dry runs.
    fn dry_runs(&self) -> Option<&'static [&'static str]> {
        None
    }

    /// The header that names the customer, in an API whose paths and bodies do not.
    fn customer_header(&self) -> Option<&'static str> {
        None
    }

    /// Adds to an operation's description what holds throughout this API.
    fn complete_operation(&self, _operation: &mut serde_json::Value) {}
}

pub(crate) struct Description {
    /// The name of its refusals' schema.
    pub(crate) refusal: &'static str,
    pub(crate) refusal_media_type: &'static str,
}

/// Which API a path belongs to.
#[derive(Clone, Copy)]
pub(crate) struct Apis {
    pub(crate) by_prefix: &'static [(&'static str, &'static dyn Api)],
    pub(crate) otherwise: &'static dyn Api,
}

impl Apis {
    pub(crate) fn of(self, path: &str) -> &'static dyn Api {
        let is_below =
            |prefix: &str| path.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));

        self.by_prefix.iter().find(|(prefix, _)| is_below(prefix)).map_or(self.otherwise, |(_, api)| *api)
    }

    /// The customer that a request names in a header. It is part of what a repeat must have the same, in any API.
    pub(super) fn customer_in(self, head: &Parts) -> Option<&str> {
        let mut headers = self.by_prefix.iter().filter_map(|(_, api)| api.customer_header());

        headers.find_map(|name| identity::header(head, name))
    }
}
