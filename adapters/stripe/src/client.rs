//! Calls to Stripe: paced, timed out, and repeated under one idempotency key.

use std::{num::NonZeroU32, time::Duration};

use governor::{DefaultKeyedRateLimiter, Quota};
use prorata_domain::{
    id::MerchantId,
    payment::{Connection, Mode, Outcome, ProviderError, Report},
};
use reqwest::{Method, StatusCode};
use serde::{Deserialize, de::DeserializeOwned};

use crate::error::ApiError;
use crate::objects::List;

const VERSION: &str = "2026-09-30.endive";
const TRIES: u32 = 3;

/// Where Stripe is, and how patiently to call it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    pub live_url: String,
    pub test_url: String,
    /// For each try.
    pub timeout: Duration,
    /// Before the second try; twice this before the third.
    pub retry_pause: Duration,
    /// For each merchant, on this node.
    pub calls_per_second: NonZeroU32,
}

impl Default for Settings {
    fn default() -> Self {
        const ADDRESS: &str = "https://api.stripe.com";
        // Most of Stripe's endpoints take 25 a second.
        const PACE: NonZeroU32 = NonZeroU32::new(20).unwrap();
        Self {
            live_url: ADDRESS.into(),
            test_url: ADDRESS.into(),
            timeout: Duration::from_secs(8),
            retry_pause: Duration::from_millis(500),
            calls_per_second: PACE,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Form(Vec<(String, String)>);

impl Form {
    pub(crate) fn with(self, name: &str, value: impl ToString) -> Self {
        self.maybe(name, Some(value))
    }

    pub(crate) fn maybe(mut self, name: &str, value: Option<impl ToString>) -> Self {
        self.0.extend(value.map(|value| (name.to_owned(), value.to_string())));
        self
    }
}

pub(crate) enum Failure {
    /// Stripe looked at the request and said no.
    Refused(Box<ApiError>),
    Unknown(String),
}

impl Failure {
    /// Some refusals are outcomes: a decline is a 402 that carries the intent.
    pub(crate) fn report(self) -> Result<Report, ProviderError> {
        match self {
            Self::Refused(error) if error.kind == "card_error" => {
                Ok(Report::new(error.decline(), error.payment_intent.map(|intent| intent.id)))
            }
            Self::Refused(error) if error.code.as_deref() == Some("amount_too_small") => {
                Ok(Report::new(Outcome::TooSmall, None))
            }
            Self::Refused(error) if error.code.as_deref() == Some("amount_too_large") => {
                let reason = "The amount is more than this card takes in one payment.".to_owned();

                Ok(Report::new(Outcome::Declined { reason, retry: false }, None))
            }
            other => Err(other.into()),
        }
    }
}

impl From<Failure> for ProviderError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(error) => Self::Refused(format!("Stripe said: {}", error.message.unwrap_or(error.kind))),
            Failure::Unknown(why) => Self::Unknown(why),
        }
    }
}

#[derive(Deserialize)]
struct ErrorBody {
    error: ApiError,
}

pub(crate) struct Client {
    http: reqwest::Client,
    pace: DefaultKeyedRateLimiter<MerchantId>,
    settings: Settings,
}

impl Client {
    pub(crate) fn new(settings: Settings) -> Result<Self, ProviderError> {
        let http =
            reqwest::Client::builder().timeout(settings.timeout).redirect(reqwest::redirect::Policy::none()).build();
        let pace = DefaultKeyedRateLimiter::keyed(Quota::per_second(settings.calls_per_second));
        Ok(Self { http: http.map_err(|error| ProviderError::Refused(error.to_string()))?, pace, settings })
    }

    pub(crate) async fn get<T: DeserializeOwned>(
        &self,
        connection: &Connection,
        path: &str,
        query: &Form,
    ) -> Result<T, Failure> {
        self.call(connection, Method::GET, path, "", query).await
    }

    /// Every page of a list, newest first.
    pub(crate) async fn list<T: DeserializeOwned>(
        &self,
        connection: &Connection,
        path: &str,
        query: Form,
        id: fn(&T) -> &String,
    ) -> Result<Vec<T>, Failure> {
        let mut all = Vec::new();

        loop {
            let query = query.clone().with("limit", 100).maybe("starting_after", all.last().map(id));
            let page: List<T> = self.get(connection, path, &query).await?;

            let is_last = !page.has_more || page.data.is_empty();
            all.extend(page.data);
            if is_last {
                return Ok(all);
            }
        }
    }

    pub(crate) async fn post<T: DeserializeOwned>(
        &self,
        connection: &Connection,
        path: &str,
        key: &str,
        form: &Form,
    ) -> Result<T, Failure> {
        self.call(connection, Method::POST, path, key, form).await
    }

    async fn call<T: DeserializeOwned>(
        &self,
        connection: &Connection,
        method: Method,
        path: &str,
        key: &str,
        form: &Form,
    ) -> Result<T, Failure> {
        let base = if connection.mode == Mode::Live { &self.settings.live_url } else { &self.settings.test_url };
        let mut doubt = None;
        let mut may_have_acted = false;

        for attempt in 0..TRIES {
            tokio::time::sleep(self.settings.retry_pause * attempt).await;
            self.pace.until_key_ready(&connection.merchant).await;
            let request = self.http.request(method.clone(), format!("{}/v1/{path}", base.trim_end_matches('/')));
            let request =
                request.bearer_auth(connection.credentials.get("secret_key")).header("Stripe-Version", VERSION);
            let request = if method == Method::GET { request.query(&form.0) } else { request.form(&form.0) };
            let request = if key.is_empty() { request } else { request.header("Idempotency-Key", key) };
            let (status, may_retry, body) = match answer(request).await {
                Ok(answer) => answer,
                Err(error) => {
                    may_have_acted |= !error.is_connect();
                    doubt = Some(format!("Stripe did not answer: {}", error.without_url()));
                    continue;
                }
            };
            if status.is_success() {
                return serde_json::from_slice(&body)
                    .map_err(|error| Failure::Unknown(format!("Stripe's answer was unreadable: {error}")));
            }
            let error = serde_json::from_slice::<ErrorBody>(&body).ok().map(|body| body.error);
            // After a lost answer, only a decline speaks for the first try as well.
            let certain =
                |error: &ApiError| error.kind == "card_error" || (!may_have_acted && error.kind != "idempotency_error");
            match error.filter(|error| matches!(status.as_u16(), 400..=404) && certain(error)) {
                Some(error) if status == StatusCode::UNAUTHORIZED => {
                    // Stripe's own message quotes part of the key.
                    return Err(Failure::Refused(Box::new(ApiError {
                        message: Some("the secret key is not valid".to_owned()),
                        ..error
                    })));
                }
                Some(error) => {
                    let is_forbidden = status == StatusCode::FORBIDDEN;
                    return Err(Failure::Refused(Box::new(ApiError { is_forbidden, ..error })));
                }
                None => doubt = Some(format!("Stripe answered {status}")),
            }
            may_have_acted |= status != StatusCode::TOO_MANY_REQUESTS;
            if !may_retry.unwrap_or(status.is_server_error() || matches!(status.as_u16(), 409 | 424 | 429)) {
                break;
            }
        }
        Err(Failure::Unknown(doubt.unwrap_or_default()))
    }
}

async fn answer(request: reqwest::RequestBuilder) -> reqwest::Result<(StatusCode, Option<bool>, Vec<u8>)> {
    let response = request.send().await?;
    let says = |header: &str| response.headers().get(header).map(|value| value == "true");

    // Stripe keeps even a 500 under its idempotency key, and would only give it again.
    let is_replayed = says("Idempotent-Replayed") == Some(true);
    let may_retry = says("Stripe-Should-Retry").or(is_replayed.then_some(false));

    Ok((response.status(), may_retry, response.bytes().await?.into()))
}
