//! The adapter of Till: a hosted checkout in dollars, partial refunds, and webhooks that are signed in two headers.

use async_trait::async_trait;
use hmac::{Hmac, Mac};
use jiff::Timestamp;
use prorata_domain::money::{Currency, Money};
use prorata_domain::payment::{
    Connection, Handoff, Limits, Notice, Outcome, Payment, PaymentProvider, ProviderError, ProviderProfile, Refund,
    RefundReport, RefundState, Refunds, Report,
};
use prorata_testkit::{Request, json};
use serde_json::Value;

pub(super) struct Till {
    profile: ProviderProfile,
    url: String,
}

fn limits(currency: Currency) -> Option<Limits> {
    (currency.code() == "USD").then_some(Limits { minimum: 1, maximum: i64::MAX, step: 1 })
}

pub(super) fn sign(secret: &str, event: &str, body: &[u8]) -> String {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap().chain_update(event).chain_update(body);

    hex::encode(mac.finalize().into_bytes())
}

impl Till {
    pub(super) fn new(url: String) -> Self {
        let mut profile = ProviderProfile::new("till", "Till", &["signing_secret"], limits);
        profile.capabilities.webhooks = true;
        profile.capabilities.refunds = Refunds::Partial;
        profile.signature_headers = vec!["Till-Event".to_owned(), "Till-Proof".to_owned()];

        Self { profile, url }
    }

    fn order_url(&self, payment: &Payment) -> String {
        format!("{}/orders/{}", self.url, payment.id)
    }
}

fn refund_report(id: &str, amount: Money) -> RefundReport {
    RefundReport { id: id.parse().ok(), reference: id.to_owned(), amount, state: RefundState::Succeeded }
}

#[async_trait]
impl PaymentProvider for Till {
    fn profile(&self) -> &ProviderProfile {
        &self.profile
    }

    async fn open(&self, _: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
        let order = self.order_url(payment);
        Request::new("PUT", &order).json(json!({ "cents": payment.amount.minor() })).await.is(200);

        let handoff = Handoff { url: format!("{order}/pay"), form: Vec::new() };
        Ok(Report::new(Outcome::Open(Some(handoff)), Some(payment.id.to_string())))
    }

    async fn inspect(&self, _: &Connection, payment: &Payment, _: Timestamp) -> Result<Report, ProviderError> {
        let order = Request::new("GET", &self.order_url(payment)).await.is(200);
        if order["paid"] == false {
            return Ok(Report::new(Outcome::Open(None), None));
        }

        let money = |cents: &Value| Money::from_minor(cents.as_i64().unwrap(), payment.amount.currency()).unwrap();
        let refunds = order["refunds"].as_object().unwrap();

        let paid = Outcome::Paid { amount: money(&order["cents"]), transaction: None, card: None };
        let mut report = Report::new(paid, None);
        report.refunds = refunds.iter().map(|(id, cents)| refund_report(id, money(cents))).collect();

        Ok(report)
    }

    async fn refund(&self, _: &Connection, payment: &Payment, refund: &Refund) -> Result<RefundReport, ProviderError> {
        let url = format!("{}/refunds/{}", self.order_url(payment), refund.id);
        Request::new("POST", &url).json(json!({ "cents": refund.amount.minor() })).await.is(200);

        Ok(refund_report(&refund.id.to_string(), refund.amount))
    }

    async fn read_notice(
        &self,
        connection: &Connection,
        signature: &str,
        body: &[u8],
        _: Timestamp,
    ) -> Result<Option<Notice>, ProviderError> {
        let (event, proof) = signature.split_once('\n').unwrap_or_default();
        if proof != sign(connection.credentials.get("signing_secret"), event, body) {
            return Err(ProviderError::Refused("does not match; check the signing secret".to_owned()));
        }

        let order = serde_json::from_slice::<Value>(body).unwrap()["order"].as_str().unwrap().parse().ok();
        Ok(order.map(|payment| Notice { payment, dispute: None }))
    }
}
