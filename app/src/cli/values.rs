//! Defaults and parsers that the flags of several commands share.

use std::convert::Infallible;

use prorata_domain::input::WebUrl;

pub(super) const USUAL_ADDRESS: &str = "127.0.0.1:8080";

/// A pasted value often begins with a space.
pub(super) fn database_url(text: &str) -> Result<String, Infallible> {
    Ok(text.trim_start().to_owned())
}

pub(super) fn web_url(text: &str) -> Result<WebUrl, String> {
    WebUrl::parse("", text).map_err(|invalid| format!("it {}", invalid.problem))
}
