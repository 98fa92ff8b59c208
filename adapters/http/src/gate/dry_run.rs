//! `?dry_run=true`. A caller who sends it expects nothing to be written, so a write that would ignore it is refused.

use axum::extract::MatchedPath;
use axum::http::request::Parts;
use prorata_domain::Invalid;

use super::api::Api;

/// Whether a request asks for a dry run of a route that has one.
pub(super) fn is_asked(api: &dyn Api, head: &Parts) -> Result<bool, Invalid> {
    let (Some(routes), Some(route)) = (api.dry_runs(), head.extensions.get::<MatchedPath>()) else { return Ok(false) };
    let writes_nothing = head.method.is_safe() || api.previews().iter().any(|ending| route.as_str().ends_with(ending));

    let query = form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes());
    let asked = query.filter(|(name, value)| is_spelling_of_dry_run(name) && value != "false").last();
    let Some((name, value)) = asked.filter(|_| !writes_nothing) else { return Ok(false) };

    if !routes.contains(&route.as_str()) {
        return Err(Invalid::new(
            "dry_run",
            "is not taken by this route; leave it out, and for a change ask `/quotes`",
        ));
    }
    if name != "dry_run" || value != "true" {
        return Err(Invalid::new("dry_run", "is not understood; write exactly `dry_run=true`, or leave it out"));
    }

    Ok(true)
}

fn is_spelling_of_dry_run(name: &str) -> bool {
    name.replace(['_', '-'], "").eq_ignore_ascii_case("dryrun")
}
