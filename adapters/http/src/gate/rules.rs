//! Holds a restricted key to its scopes, before any handler or stored reply is reached.

use std::collections::HashMap;

use axum::extract::MatchedPath;
use axum::http::Method;
use axum::http::request::Parts;
use prorata_domain::Error;
use prorata_domain::access::{Caller, Scope};

/// The scope of each method of each route. There is none where a merchant's key plays no part.
#[derive(Default)]
pub(crate) struct Rules(HashMap<String, Vec<(&'static str, Option<Scope>)>>);

impl Rules {
    pub(crate) fn add(&mut self, method: &'static str, route: String, scope: Option<Scope>) {
        self.0.entry(route).or_default().push((method, scope));
    }

    pub(super) fn admit(&self, caller: &Caller, head: &Parts) -> Result<(), Error> {
        let Some(route) = head.extensions.get::<MatchedPath>().filter(|_| caller.is_restricted()) else {
            return Ok(());
        };

        self.admit_to(caller, &head.method, route.as_str())
    }

    /// What has no rule is closed to every restricted key.
    fn admit_to(&self, caller: &Caller, method: &Method, route: &str) -> Result<(), Error> {
        let method = if method == Method::HEAD { "get" } else { method.as_str() };
        let rule = self.0.get(route).into_iter().flatten().find(|(each, _)| each.eq_ignore_ascii_case(method));

        match rule {
            Some((_, scope)) => scope.map_or(Ok(()), |scope| caller.require_scope(scope)),
            None => Err(Error::Forbidden("no scope covers this method of this route; /docs lists them all".to_owned())),
        }
    }
}
