//! Khalti ePayment as a [`PaymentProvider`]. It sends no webhooks and cannot withdraw a link, so
//! only a lookup of the `pidx` that we stored decides anything.

use std::{num::NonZeroU32, time::Duration};

use async_trait::async_trait;
use governor::{DefaultKeyedRateLimiter, Quota};
use jiff::{SignedDuration, Timestamp};
use prorata_domain::{
    id::MerchantId,
    money::{Currency, Money},
    payment::{
        Connection, Handoff, Limits, Method, Mode, Outcome, Payment, PaymentProvider, ProviderError, ProviderProfile,
        Refund, RefundReport, RefundState, Refunds, Report,
    },
    port::{BuiltInProvider, ProviderSetup},
};
use reqwest::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

/// Khalti gives a refund no id, and we only make whole ones.
const WHOLE_REFUND: &str = "whole";

const PARTLY_REFUNDED: &str =
    "Khalti reports a partial refund, without its amount. Record it as a refund that is already made.";

const PARTLY_REFUNDED_UNSEEN: &str = "It was partly refunded at Khalti before it was confirmed. \
    To give service for it, mark it as paid and record the refund.";

/// Where Khalti is, and how patiently to call it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The host alone, without `/api`.
    pub live_url: String,
    pub test_url: String,
    pub timeout: Duration,
    /// For each merchant, on this node. Khalti publishes no limit.
    pub calls_per_second: NonZeroU32,
}

impl Default for Settings {
    fn default() -> Self {
        const PACE: NonZeroU32 = NonZeroU32::new(10).unwrap();
        Self {
            live_url: "https://khalti.com".into(),
            test_url: "https://dev.khalti.com".into(),
            timeout: Duration::from_secs(15),
            calls_per_second: PACE,
        }
    }
}

/// The Khalti adapter. One serves every merchant.
pub struct Khalti {
    profile: ProviderProfile,
    http: reqwest::Client,
    pace: DefaultKeyedRateLimiter<MerchantId>,
    settings: Settings,
}

#[derive(Deserialize)]
struct Link {
    pidx: String,
    payment_url: String,
}

#[derive(Deserialize)]
struct Lookup {
    status: String,
    total_amount: i64,
    transaction_id: Option<String>,
}

fn limits(currency: Currency) -> Option<Limits> {
    (currency.code() == "NPR").then_some(Limits { minimum: 1000, maximum: i64::MAX, step: 1 })
}

impl BuiltInProvider for Khalti {
    const NAME: &'static str = "khalti";
    const TITLE: &'static str = "Khalti";
    const ADDRESS: &'static str = "Khalti's host";
    const SIMULATED_ACCOUNT: &'static str = "simulated";

    fn set_up(setup: ProviderSetup) -> Result<Self, ProviderError> {
        let usual = Settings::default();

        Self::new(Settings {
            live_url: setup.live_url.unwrap_or(usual.live_url),
            test_url: setup.test_url.unwrap_or(usual.test_url),
            timeout: setup.timeout.unwrap_or(usual.timeout),
            calls_per_second: setup.calls_per_second.unwrap_or(usual.calls_per_second),
        })
    }

    fn simulated_credentials(account: &str) -> Vec<(&'static str, &str)> {
        vec![("secret_key", account)]
    }
}

impl Khalti {
    pub fn new(settings: Settings) -> Result<Self, ProviderError> {
        let mut profile = ProviderProfile::new(Self::NAME, Self::TITLE, &["secret_key"], limits);
        profile.capabilities.refunds = Refunds::FullOnly;
        profile.capabilities.late_window = SignedDuration::from_hours(24);

        // A redirect would be repeated as a GET, without the body.
        let http =
            reqwest::Client::builder().timeout(settings.timeout).redirect(reqwest::redirect::Policy::none()).build();
        let pace = DefaultKeyedRateLimiter::keyed(Quota::per_second(settings.calls_per_second));
        Ok(Self { profile, http: http.map_err(|error| ProviderError::Refused(error.to_string()))?, pace, settings })
    }

    async fn post(
        &self,
        connection: &Connection,
        path: &str,
        body: Value,
    ) -> Result<(StatusCode, Value), ProviderError> {
        let base = if connection.mode == Mode::Live { &self.settings.live_url } else { &self.settings.test_url };
        self.pace.until_key_ready(&connection.merchant).await;
        let request = self.http.post(format!("{}/api/{path}/", base.trim_end_matches('/'))).json(&body);
        let lost =
            |error: reqwest::Error| ProviderError::Unknown(format!("Khalti did not answer: {}", error.without_url()));
        let response = request
            .header("Authorization", format!("Key {}", connection.credentials.get("secret_key")))
            .send()
            .await
            .map_err(lost)?;
        Ok((response.status(), response.json().await.map_err(lost)?))
    }
}

fn failure(status: StatusCode, body: &Value) -> ProviderError {
    let said = format!("Khalti answered {status}: {}", body.to_string().chars().take(300).collect::<String>());
    if matches!(status.as_u16(), 400..=404) { ProviderError::Refused(said) } else { ProviderError::Unknown(said) }
}

/// Khalti documents these messages, but not the body that they come in.
fn is_about_the_accounts_limit(body: &Value) -> bool {
    let said = body.to_string();

    said.contains("Amount must be less than") || said.contains("Fee not found")
}

/// Each account has its own limit, which only this refusal reveals, and which only the merchant can have raised.
fn beyond_the_accounts_limit() -> Report {
    let reason = "the seller cannot take this much through Khalti".to_owned();
    let review = "Khalti does not let your account take this amount. The limit is NPR 200 until your KYC is done; \
        ask Khalti to raise it.";

    let mut report = Report::new(Outcome::Declined { reason, retry: false }, None);
    report.review = Some(review.to_owned());

    report
}

#[async_trait]
impl PaymentProvider for Khalti {
    fn profile(&self) -> &ProviderProfile {
        &self.profile
    }

    async fn open(&self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
        let Method::Checkout { returns, .. } = &payment.method else {
            return Err(ProviderError::Refused("Khalti needs the payer present".to_owned()));
        };
        let back = returns.success.as_str();
        let site = back.splitn(4, '/').take(3).collect::<Vec<_>>().join("/");
        let order = json!({
            "return_url": back, "website_url": site, "amount": payment.amount.minor(),
            "purchase_order_id": payment.id, "purchase_order_name": payment.description,
        });
        let (status, body) = self.post(connection, "v2/epayment/initiate", order).await?;
        if status == StatusCode::BAD_REQUEST && is_about_the_accounts_limit(&body) {
            return Ok(beyond_the_accounts_limit());
        }

        let link = Link::deserialize(&body).map_err(|_| failure(status, &body))?;
        Ok(Report::new(Outcome::Open(Some(Handoff { url: link.payment_url, form: Vec::new() })), Some(link.pidx)))
    }

    async fn inspect(
        &self,
        connection: &Connection,
        payment: &Payment,
        _now: Timestamp,
    ) -> Result<Report, ProviderError> {
        let (status, body) = self.post(connection, "v2/epayment/lookup", json!({ "pidx": payment.reference })).await?;
        // An expired or cancelled payment comes with HTTP 400 and an ordinary body.
        let found = Lookup::deserialize(&body).map_err(|_| failure(status, &body))?;
        let amount = Money::from_minor(found.total_amount, payment.amount.currency())
            .map_err(|error| ProviderError::Unknown(error.to_string()))?;
        let mut report = Report::new(
            Outcome::Paid { amount, transaction: found.transaction_id, card: None },
            payment.reference.clone(),
        );
        match found.status.to_lowercase().as_str() {
            "completed" => {}
            "refunded" => {
                let id = payment.refunds.iter().find(|refund| refund.is_pending()).map(|refund| refund.id);
                report.refunds.push(RefundReport {
                    id,
                    reference: WHOLE_REFUND.to_owned(),
                    amount,
                    state: RefundState::Succeeded,
                });
            }
            // Only `Completed` earns service, and how much of the money is left is not given.
            "partially refunded" if payment.receipt().is_none() => {
                report.outcome = Outcome::Processing;
                report.review = Some(PARTLY_REFUNDED_UNSEEN.to_owned());
            }
            "partially refunded" => {
                let is_recorded = payment.refunds.iter().any(|refund| refund.state == RefundState::Succeeded);

                report.review = (!is_recorded).then(|| PARTLY_REFUNDED.to_owned());
            }
            "initiated" => report.outcome = Outcome::Open(None),
            "pending" => report.outcome = Outcome::Processing,
            "expired" => report.outcome = Outcome::Expired,
            "user canceled" | "canceled" | "failed" => {
                report.outcome =
                    Outcome::Declined { reason: "The payment was not completed at Khalti.".to_owned(), retry: true }
            }
            _ => {
                (report.outcome, report.review) = (
                    Outcome::Processing,
                    Some(format!("Khalti reports the status `{}`; ask Khalti about it.", found.status)),
                )
            }
        }
        Ok(report)
    }

    async fn refund(
        &self,
        connection: &Connection,
        payment: &Payment,
        refund: &Refund,
    ) -> Result<RefundReport, ProviderError> {
        // The unit of a partial amount is not documented, and a wrong guess is a factor of 100.
        let transaction = payment
            .receipt()
            .filter(|receipt| receipt.amount == refund.amount)
            .and_then(|receipt| receipt.transaction.as_ref());
        let transaction = transaction
            .ok_or_else(|| ProviderError::Refused("only a whole Khalti payment can be refunded".to_owned()))?;

        // Khalti needs the payer's number where they paid from a bank, and its lookup does not say how they paid.
        let order = refund.mobile.as_ref().map_or_else(|| json!({}), |mobile| json!({ "mobile": mobile }));

        match self.post(connection, &format!("merchant-transaction/{transaction}/refund"), order).await? {
            (status, _) if status.is_success() => Ok(RefundReport {
                id: Some(refund.id),
                reference: WHOLE_REFUND.to_owned(),
                amount: refund.amount,
                state: RefundState::Succeeded,
            }),
            (StatusCode::BAD_REQUEST, body) if refund.mobile.is_none() && body.to_string().contains("mobile") => Err(
                ProviderError::Refused("it was paid from a bank; ask again with the payer's mobile number".to_owned()),
            ),
            (status, body) => Err(failure(status, &body)),
        }
    }
}
