//! The parts of Stripe's objects that we read, and what each state means to us.

use std::collections::HashMap;

use prorata_domain::payment::{
    Card, Connection, Handoff, Outcome, Payment, ProviderError, RefundReport, RefundState, Report,
};
use prorata_domain::recovery::ListedPayment;
use serde::Deserialize;

use crate::amount::from_stripe;
use crate::error::ApiError;
use crate::metadata::{CUSTOMER_KEY, DEBT_KEY, MERCHANT_KEY, REFUND_KEY, our_payment};

#[derive(Deserialize)]
pub(crate) struct Id {
    pub(crate) id: String,
}

#[derive(Deserialize)]
pub(crate) struct List<T> {
    pub(crate) data: Vec<T>,
    pub(crate) has_more: bool,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Expandable<T> {
    Id(String),
    Whole(Box<T>),
}

#[derive(Deserialize)]
struct PaymentMethod {
    id: String,
    customer: Option<String>,
    card: Option<CardDetails>,
}

#[derive(Deserialize)]
struct CardDetails {
    brand: String,
    last4: String,
    exp_month: u8,
    exp_year: u16,
}

/// A PaymentIntent or a SetupIntent.
#[derive(Deserialize)]
pub(crate) struct Intent {
    pub(crate) id: String,
    status: String,
    amount: Option<i64>,
    amount_received: Option<i64>,
    customer: Option<String>,
    description: Option<String>,
    currency: Option<String>,
    payment_method: Option<Expandable<PaymentMethod>>,
    last_payment_error: Option<ApiError>,
    #[serde(default)]
    pub(crate) metadata: HashMap<String, String>,
}

impl Intent {
    pub(crate) fn report(self) -> Result<Report, ProviderError> {
        let outcome = match (self.status.as_str(), &self.last_payment_error) {
            ("succeeded", _) => self.paid()?,
            ("requires_payment_method", Some(error)) => error.decline(),
            ("requires_action", _) => Outcome::NeedsAuthentication,
            ("canceled", _) => Outcome::Declined { reason: "The payment was cancelled.".to_owned(), retry: true },
            _ => Outcome::Processing,
        };
        Ok(Report::new(outcome, Some(self.id)))
    }

    fn paid(&self) -> Result<Outcome, ProviderError> {
        let (amount, currency) = self
            .amount_received
            .zip(self.currency.as_ref())
            .ok_or_else(|| ProviderError::Unknown("Stripe did not say how much it took".to_owned()))?;
        Ok(Outcome::Paid {
            amount: from_stripe(amount, currency)?,
            transaction: Some(self.id.clone()),
            card: self.saved_card(),
        })
    }

    /// There is no answer for an intent that is not this merchant's, or that has taken nothing and never will by itself.
    pub(crate) fn listed(self, connection: &Connection) -> Result<Option<ListedPayment>, ProviderError> {
        let counts = matches!(self.status.as_str(), "succeeded" | "processing");
        let Some(id) = our_payment(connection, &self.metadata).filter(|_| counts) else { return Ok(None) };

        let amount = from_stripe(self.amount.unwrap_or_default(), self.currency.as_deref().unwrap_or_default())?;
        let reference = match self.payment_method {
            Some(Expandable::Id(id)) => id,
            Some(Expandable::Whole(method)) => method.id,
            None => String::new(),
        };
        let card =
            Card { reference, holder: self.customer.unwrap_or_default(), brand: None, last4: None, expires: None };

        let mut listed = ListedPayment::new(id, self.id, card, amount);
        listed.customer = self.metadata.get(CUSTOMER_KEY).and_then(|id| id.parse().ok());
        listed.debt = self.metadata.get(DEBT_KEY).and_then(|key| key.parse().ok());
        listed.description = self.description;

        Ok(Some(listed))
    }

    fn saved_card(&self) -> Option<Card> {
        let Expandable::Whole(method) = self.payment_method.as_ref()? else { return None };
        let card = method.card.as_ref()?;
        let holder = method.customer.clone()?;

        Some(Card {
            reference: method.id.clone(),
            holder,
            brand: Some(card.brand.clone()),
            last4: Some(card.last4.clone()),
            expires: Some((card.exp_year, card.exp_month)),
        })
    }
}

#[derive(Deserialize)]
pub(crate) struct Session {
    id: String,
    status: Option<String>,
    url: Option<String>,
    customer: Option<String>,
    payment_intent: Option<Expandable<Intent>>,
    setup_intent: Option<Expandable<Intent>>,
    #[serde(default)]
    metadata: HashMap<String, String>,
}

impl Session {
    pub(crate) fn report(self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
        if self.metadata.get(MERCHANT_KEY) != Some(&connection.merchant.to_string()) {
            return Err(ProviderError::Unknown(format!("session {} is another merchant's", self.id)));
        }

        let outcome = match (self.status.as_deref(), self.payment_intent, self.setup_intent) {
            // A decline inside an open session is not the end: the payer may try another card.
            (Some("open"), ..) => Outcome::Open(self.url.map(|url| Handoff { url, form: Vec::new() })),
            (Some("expired"), ..) => Outcome::Expired,
            (Some("complete"), Some(Expandable::Whole(intent)), _) => intent.report()?.outcome,
            (Some("complete"), _, Some(Expandable::Whole(setup)))
                if setup.status == "succeeded" && payment.amount.is_zero() =>
            {
                Outcome::Paid { amount: payment.amount, transaction: None, card: setup.saved_card() }
            }
            (_, Some(Expandable::Id(intent)), _) => {
                return Err(ProviderError::Unknown(format!("{intent} has yet to be read")));
            }
            _ => Outcome::Processing,
        };

        let mut report = Report::new(outcome, Some(self.id));
        report.payer = self.customer;

        Ok(report)
    }
}

#[derive(Deserialize)]
pub(crate) struct Refund {
    pub(crate) id: String,
    pub(crate) payment_intent: Option<String>,
    amount: i64,
    currency: String,
    status: Option<String>,
    metadata: Option<HashMap<String, String>>,
}

impl Refund {
    pub(crate) fn report(self) -> Result<RefundReport, ProviderError> {
        let state = match self.status.as_deref() {
            Some("succeeded") => RefundState::Succeeded,
            Some("failed" | "canceled") => RefundState::Failed,
            _ => RefundState::Pending,
        };
        let id = self.metadata.and_then(|metadata| metadata.get(REFUND_KEY)?.parse().ok());
        Ok(RefundReport { id, amount: from_stripe(self.amount, &self.currency)?, reference: self.id, state })
    }
}
