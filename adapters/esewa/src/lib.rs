//! eSewa ePay v2 as a [`PaymentProvider`]. The payer's browser posts a form that we sign, and only
//! the status call decides anything.

mod signature;

use std::{num::NonZeroU32, time::Duration};

use async_trait::async_trait;
use governor::{DefaultKeyedRateLimiter, Quota};
use jiff::{SignedDuration, Timestamp};
use prorata_domain::{
    Invalid,
    id::MerchantId,
    money::Currency,
    payment::{
        Connection, Credentials, Handoff, Limits, Method, Mode, Outcome, Payment, PaymentProvider, ProviderError,
        ProviderProfile, RefundReport, RefundState, Report,
    },
    port::{BuiltInProvider, ProviderSetup},
};
use serde::Deserialize;

/// `NOT_FOUND` also answers for a form that has not been posted yet, so it is believed only after this.
const PATIENCE: SignedDuration = SignedDuration::from_mins(75);
/// The product code and the key that eSewa publishes for its own sandbox. The simulator shares the key.
const TEST_CODE: &str = "EPAYTEST";
const TEST_KEY: &str = "8gBm/:&EnhH.1/q";

const PARTLY_REFUNDED_UNSEEN: &str = "It was partly refunded at eSewa before it was confirmed. \
    To give service for it, mark it as paid and record the refund.";

/// Where eSewa is, and how patiently to call it. Its form and its status call have different hosts.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    pub live_form_url: String,
    pub live_status_url: String,
    pub test_form_url: String,
    pub test_status_url: String,
    pub timeout: Duration,
    /// For each merchant, on this node. eSewa publishes no limit.
    pub calls_per_second: NonZeroU32,
}

impl Default for Settings {
    fn default() -> Self {
        const PACE: NonZeroU32 = NonZeroU32::new(10).unwrap();
        Self {
            live_form_url: "https://epay.esewa.com.np".into(),
            live_status_url: "https://esewa.com.np".into(),
            test_form_url: "https://rc-epay.esewa.com.np".into(),
            test_status_url: "https://rc.esewa.com.np".into(),
            timeout: Duration::from_secs(15),
            calls_per_second: PACE,
        }
    }
}

/// The eSewa adapter. One serves every merchant.
pub struct Esewa {
    profile: ProviderProfile,
    http: reqwest::Client,
    pace: DefaultKeyedRateLimiter<MerchantId>,
    settings: Settings,
}

#[derive(Deserialize)]
struct Status {
    status: String,
    transaction_uuid: String,
    ref_id: Option<String>,
}

fn limits(currency: Currency) -> Option<Limits> {
    (currency.code() == "NPR").then_some(Limits { minimum: 1, maximum: i64::MAX, step: 1 })
}

/// What names a payment, each value formatted once for the form, its signature and the status call.
fn identity(connection: &Connection, payment: &Payment) -> [(&'static str, String); 3] {
    let product_code = connection.credentials.get("product_code").to_owned();
    [
        ("total_amount", payment.amount.amount().to_string()),
        ("transaction_uuid", payment.id.to_string()),
        ("product_code", product_code),
    ]
}

impl BuiltInProvider for Esewa {
    const NAME: &'static str = "esewa";
    const TITLE: &'static str = "eSewa";
    const ADDRESS: &'static str = "One host for eSewa's form and status call";
    const SIMULATED_ACCOUNT: &'static str = TEST_CODE;

    fn set_up(setup: ProviderSetup) -> Result<Self, ProviderError> {
        let usual = Settings::default();

        Self::new(Settings {
            live_form_url: setup.live_url.clone().unwrap_or(usual.live_form_url),
            live_status_url: setup.live_url.unwrap_or(usual.live_status_url),
            test_form_url: setup.test_url.clone().unwrap_or(usual.test_form_url),
            test_status_url: setup.test_url.unwrap_or(usual.test_status_url),
            timeout: setup.timeout.unwrap_or(usual.timeout),
            calls_per_second: setup.calls_per_second.unwrap_or(usual.calls_per_second),
        })
    }

    fn simulated_credentials(account: &str) -> Vec<(&'static str, &str)> {
        vec![("product_code", account), ("secret_key", TEST_KEY)]
    }
}

impl Esewa {
    pub fn new(settings: Settings) -> Result<Self, ProviderError> {
        let mut profile = ProviderProfile::new(Self::NAME, Self::TITLE, &["product_code", "secret_key"], limits);
        // The signed form never expires, so a page left open can be paid days later.
        profile.capabilities.late_window = SignedDuration::from_hours(7 * 24);
        let http =
            reqwest::Client::builder().timeout(settings.timeout).redirect(reqwest::redirect::Policy::none()).build();
        let pace = DefaultKeyedRateLimiter::keyed(Quota::per_second(settings.calls_per_second));
        Ok(Self { profile, http: http.map_err(|error| ProviderError::Refused(error.to_string()))?, pace, settings })
    }
}

#[async_trait]
impl PaymentProvider for Esewa {
    fn profile(&self) -> &ProviderProfile {
        &self.profile
    }

    fn check_credentials(&self, mode: Mode, credentials: &Credentials) -> Result<(), Invalid> {
        if mode == Mode::Live && credentials.get("product_code") == TEST_CODE {
            return Err(Invalid::new("product_code", "is eSewa's test code; send your own, or use a sandbox"));
        }
        if credentials.get("secret_key").ends_with("/q(") || credentials.get("secret_key").contains("&amp;") {
            return Err(Invalid::new(
                "secret_key",
                "was damaged in copying; remove the final `(`, and write `&amp;` as `&`",
            ));
        }
        Ok(())
    }

    async fn open(&self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
        let Method::Checkout { returns, .. } = &payment.method else {
            return Err(ProviderError::Refused("eSewa needs the payer present".to_owned()));
        };
        let signed = identity(connection, payment);
        let signature = signature::sign(connection.credentials.get("secret_key"), &signed);
        let rest = [
            ("amount", signed[0].1.as_str()),
            ("tax_amount", "0"),
            ("product_service_charge", "0"),
            ("product_delivery_charge", "0"),
            ("success_url", returns.success.as_str()),
            ("failure_url", returns.cancel.as_str()),
            ("signed_field_names", "total_amount,transaction_uuid,product_code"),
            ("signature", &signature),
        ];
        let form = signed
            .iter()
            .map(|(name, value)| (*name, value.as_str()))
            .chain(rest)
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
            .collect();
        let base =
            if connection.mode == Mode::Live { &self.settings.live_form_url } else { &self.settings.test_form_url };
        let url = format!("{}/api/epay/main/v2/form", base.trim_end_matches('/'));
        Ok(Report::new(Outcome::Open(Some(Handoff { url, form })), Some(payment.id.to_string())))
    }

    async fn inspect(
        &self,
        connection: &Connection,
        payment: &Payment,
        now: Timestamp,
    ) -> Result<Report, ProviderError> {
        let base =
            if connection.mode == Mode::Live { &self.settings.live_status_url } else { &self.settings.test_status_url };
        self.pace.until_key_ready(&connection.merchant).await;
        let request = self
            .http
            .get(format!("{}/api/epay/transaction/status/", base.trim_end_matches('/')))
            .query(&identity(connection, payment));
        let lost =
            |error: reqwest::Error| ProviderError::Unknown(format!("eSewa gave no status: {}", error.without_url()));
        // Its HTTP codes are not documented, so the body decides.
        let found: Status = request.send().await.map_err(lost)?.json().await.map_err(lost)?;
        if found.transaction_uuid != payment.id.to_string() {
            return Err(ProviderError::Unknown("eSewa answered about another payment".to_owned()));
        }
        // A wrong amount is `NOT_FOUND`, so any other status confirms the amount that we asked about.
        let amount = payment.amount;
        let mut report =
            Report::new(Outcome::Paid { amount, transaction: found.ref_id, card: None }, payment.reference.clone());
        match found.status.to_uppercase().as_str() {
            "COMPLETE" => {}
            "FULL_REFUND" => report.refunds.push(RefundReport {
                id: None,
                reference: "whole".to_owned(),
                amount,
                state: RefundState::Succeeded,
            }),
            // Only `COMPLETE` earns service, and how much of the money is left is not given.
            "PARTIAL_REFUND" if payment.receipt().is_none() => {
                report.outcome = Outcome::Processing;
                report.review = Some(PARTLY_REFUNDED_UNSEEN.to_owned());
            }
            "PARTIAL_REFUND" => {
                report.review = payment
                    .refunds
                    .is_empty()
                    .then(|| "eSewa reports a partial refund, without its amount. Record it as a refund.".to_owned())
            }
            "PENDING" => report.outcome = Outcome::Open(None),
            "NOT_FOUND" if now.duration_since(payment.started_at) < PATIENCE => report.outcome = Outcome::Open(None),
            "NOT_FOUND" => report.outcome = Outcome::Expired,
            "CANCELED" => {
                report.outcome = Outcome::Declined { reason: "eSewa cancelled the payment.".to_owned(), retry: true };

                let is_unrecorded = payment.refundable().is_ok_and(|left| left.is_positive());
                report.review =
                    is_unrecorded.then(|| "eSewa has reversed this payment. Record it as a refund.".to_owned());
            }
            _ => {
                (report.outcome, report.review) = (
                    Outcome::Processing,
                    Some(format!("eSewa reports the status `{}`; ask eSewa about it.", found.status)),
                )
            }
        }
        Ok(report)
    }

    fn return_claims_payment(&self, connection: &Connection, payment: &Payment, query: &str) -> bool {
        signature::completed_payment(connection.credentials.get("secret_key"), query) == Some(payment.id.to_string())
    }
}
