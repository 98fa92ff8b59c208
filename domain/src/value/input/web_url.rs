//! Addresses that a browser or a webhook may be sent to.

use serde::{Deserialize, Serialize};
use url::Url;

use super::text::text;
use crate::value::invalid::Invalid;

const MAX_URL: usize = 2000;

/// An absolute http(s) address.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct WebUrl(String);

impl WebUrl {
    /// Keeps ASCII addresses as written, so that a provider's `{PLACEHOLDER}` survives.
    pub fn parse(field: &str, raw: &str) -> Result<Self, Invalid> {
        let written = text(field, raw, MAX_URL)?;

        let is_web = |url: &Url| matches!(url.scheme(), "http" | "https") && url.has_host();
        let Some(url) = Url::parse(&written).ok().filter(is_web) else {
            return Err(Invalid::new(
                field,
                "is not a web address; send a full URL that starts with https:// or http://",
            ));
        };

        let starts_plainly = written.starts_with(&format!("{}://", url.scheme()));
        let is_plain = starts_plainly && written.bytes().all(|byte| byte.is_ascii_graphic());

        Ok(Self(if is_plain { written } else { url.into() }))
    }

    /// Wraps an address that this server has made itself, which needs no check.
    pub(crate) fn ours(address: String) -> Self {
        Self(address)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_http_and_https_are_web_addresses() {
        for address in ["javascript:alert(1)", "ftp://files.example", "/done"] {
            assert!(WebUrl::parse("success_url", address).is_err(), "{address}");
        }
    }

    #[test]
    fn a_placeholder_survives_and_other_text_is_encoded() {
        let read = |address| WebUrl::parse("success_url", address).unwrap().0;

        assert_eq!(read("https://shop.example/{SESSION}"), "https://shop.example/{SESSION}");
        assert_eq!(read("https://shop.example/café"), "https://shop.example/caf%C3%A9");
    }
}
