//! VIES, the EU's register of VAT ids, as a [`VatRegistry`]. It follows what public clients of its REST service do, and
//! has not been tried against the service itself.

mod reply;

use std::time::Duration;

use async_trait::async_trait;
use prorata_domain::Invalid;
use prorata_domain::input::WebUrl;
use prorata_domain::payment::Mode;
use prorata_domain::tax::{RegistryError, VatAnswer, VatId, VatQuestion, VatRegistry};
use serde::Serialize;
use tokio::sync::Semaphore;

const TIMEOUT: Duration = Duration::from_secs(15);

/// VIES refuses those who ask much at once, and blocks those who go on.
const AT_ONCE: usize = 4;

/// The VIES adapter. One serves every merchant.
pub struct Vies {
    live_url: String,
    test_url: Option<String>,
    http: reqwest::Client,
    turns: Semaphore,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Request<'a> {
    country_code: &'a str,
    vat_number: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    requester_member_state_code: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    requester_number: Option<&'a str>,
}

impl Vies {
    /// The European Commission's own service.
    pub const URL: &str = "https://ec.europa.eu/taxation_customs/vies/rest-api";

    /// Live merchants ask at `live_url`, which by default is [`Vies::URL`]. Sandboxes ask at `test_url`, or nowhere.
    pub fn new(live_url: Option<&WebUrl>, test_url: Option<&WebUrl>) -> Result<Self, Invalid> {
        if test_url.is_some_and(is_the_commissions) {
            return Err(Invalid::new("vies_test_url", "is the real VIES, which no sandbox asks; name a simulator"));
        }

        let client = reqwest::Client::builder().timeout(TIMEOUT).redirect(reqwest::redirect::Policy::none());
        let http =
            client.build().map_err(|error| Invalid::new("vies_live_url", format!("cannot be called: {error}")))?;

        Ok(Self {
            live_url: live_url.map_or(Self::URL, WebUrl::as_str).to_owned(),
            test_url: test_url.map(|url| url.as_str().to_owned()),
            http,
            turns: Semaphore::new(AT_ONCE),
        })
    }

    fn url_for(&self, mode: Mode) -> Result<String, RegistryError> {
        let base = if mode == Mode::Live { Some(&self.live_url) } else { self.test_url.as_ref() };
        let base = base.ok_or_else(|| {
            RegistryError::Refused("sandboxes have no VIES to ask; the operator can set --vies-test-url".to_owned())
        })?;

        Ok(format!("{}/check-vat-number", base.trim_end_matches('/')))
    }
}

fn is_the_commissions(url: &WebUrl) -> bool {
    let url = reqwest::Url::parse(url.as_str()).ok();

    url.as_ref().and_then(reqwest::Url::domain).is_some_and(|host| host.trim_end_matches('.').ends_with(".europa.eu"))
}

#[async_trait]
impl VatRegistry for Vies {
    async fn check(&self, question: &VatQuestion) -> Result<VatAnswer, RegistryError> {
        let url = self.url_for(question.mode)?;
        let request = Request {
            country_code: question.id.prefix(),
            vat_number: question.id.number(),
            requester_member_state_code: question.asked_by.as_ref().map(VatId::prefix),
            requester_number: question.asked_by.as_ref().map(VatId::number),
        };

        let _turn = self.turns.acquire().await;
        let unreachable = |error: reqwest::Error| {
            RegistryError::Unavailable(if error.is_timeout() { "a time-out" } else { "no connection" }.to_owned())
        };

        let response = self.http.post(url).json(&request).send().await.map_err(unreachable)?;
        let status = response.status().as_u16();

        reply::read(status, &response.bytes().await.map_err(unreachable)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sandbox_is_never_given_the_real_address() {
        let real = WebUrl::parse("url", "https://EC.europa.eu./taxation_customs/vies/rest-api/").unwrap();
        assert_eq!(Vies::new(None, Some(&real)).err().unwrap().field, "vies_test_url");

        let by_default = Vies::new(None, None).unwrap();
        assert!(matches!(by_default.url_for(Mode::Test), Err(RegistryError::Refused(_))));
        assert_eq!(by_default.url_for(Mode::Live).unwrap(), format!("{}/check-vat-number", Vies::URL));
    }
}
