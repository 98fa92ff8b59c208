//! Who may open each of the console's routes. A route cannot be added without its rule.

use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::handler::Handler;
use axum::http::{Method, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::IntoResponse;
use axum::routing::{MethodRouter, get, post};
use maud::html;
use prorata_domain::Error;
use prorata_domain::access::{Caller, Scope};

use super::frame;
use crate::session::{Area, Signed, guard};
use crate::trouble::Trouble;
use crate::{Context, Routes, Shown};

#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// It is how somebody gets in.
    Public,
    SignedIn,
    Needs(Scope),
}

impl From<Scope> for Rule {
    fn from(scope: Scope) -> Self {
        Self::Needs(scope)
    }
}

#[derive(Default)]
struct Rules(Vec<(Method, String, Rule)>);

impl Rules {
    /// What has no rule is closed to everybody.
    fn admit(&self, caller: &Caller, method: &Method, route: &str) -> Result<(), Error> {
        let method = if method == Method::HEAD { &Method::GET } else { method };

        match self.0.iter().find(|(its_method, path, _)| its_method == method && path == route) {
            Some((.., Rule::Needs(scope))) => caller.require_scope(*scope),
            Some(_) => Ok(()),
            None => Err(Error::Forbidden("this page cannot be asked for in that way".to_owned())),
        }
    }
}

/// The console's routes, each with its rule.
#[derive(Default)]
pub(crate) struct Pages {
    public: Routes,
    guarded: Routes,
    rules: Rules,
}

impl Pages {
    pub(super) fn get<T: 'static>(
        self,
        path: &str,
        rule: impl Into<Rule>,
        handler: impl Handler<T, Arc<Context>>,
    ) -> Self {
        self.with(Method::GET, path, rule.into(), get(handler))
    }

    pub(super) fn post<T: 'static>(
        self,
        path: &str,
        rule: impl Into<Rule>,
        handler: impl Handler<T, Arc<Context>>,
    ) -> Self {
        self.with(Method::POST, path, rule.into(), post(handler))
    }

    /// A form, and what it is posted to, under one rule.
    pub(super) fn form<A: 'static, B: 'static>(
        self,
        path: &str,
        rule: impl Into<Rule> + Copy,
        show: impl Handler<A, Arc<Context>>,
        send: impl Handler<B, Arc<Context>>,
    ) -> Self {
        self.get(path, rule, show).post(path, rule, send)
    }

    fn with(mut self, method: Method, path: &str, rule: Rule, route: MethodRouter<Arc<Context>>) -> Self {
        self.rules.0.push((method, path.to_owned(), rule));

        match rule {
            Rule::Public => Self { public: self.public.route(path, route), ..self },
            _ => Self { guarded: self.guarded.route(path, route), ..self },
        }
    }

    pub(crate) fn listed(&self) -> Vec<(String, String)> {
        self.rules.0.iter().map(|(method, path, _)| (method.to_string(), path.clone())).collect()
    }

    pub(super) fn into_routes(self, context: &Arc<Context>) -> Routes {
        self.guarded
            .route_layer(from_fn_with_state((context.clone(), Arc::new(self.rules)), admit))
            .route_layer(from_fn_with_state((context.clone(), Area::Console), guard))
            .merge(self.public)
    }
}

async fn admit(
    State((app, rules)): State<(Arc<Context>, Arc<Rules>)>,
    session: Signed,
    route: MatchedPath,
    request: Request,
    next: Next,
) -> Shown {
    let Err(refusal) = rules.admit(&session.caller, request.method(), route.as_str()) else {
        return Ok(next.run(request).await);
    };

    let title = "You cannot open this";
    let content = html! { section.card { h1 { (title) } p role="alert" { (Trouble(refusal).sentence()) } } };

    Ok((StatusCode::FORBIDDEN, frame(&State(app), &session, "", title, content).await?).into_response())
}

#[cfg(test)]
mod tests {
    use prorata_domain::id::MerchantId;

    use super::*;

    #[test]
    fn a_route_or_a_method_without_a_rule_is_closed_even_to_the_secret_key() {
        let rules = Rules(vec![(Method::GET, "/console".to_owned(), Rule::SignedIn)]);
        let caller = Caller::of(MerchantId(uuid::Uuid::nil()));

        assert!(rules.admit(&caller, &Method::HEAD, "/console").is_ok());
        assert!(rules.admit(&caller, &Method::POST, "/console").is_err());
        assert!(rules.admit(&caller, &Method::GET, "/console/new").is_err());
    }
}
